<?xml version="1.0" encoding="UTF-8"?>
<!--
  For Fast DDS 2 (Humble, Jazzy). Fast DDS 3 rejects this file: see fastdds3_large_images.xml.
  Fast DDS's own shared-memory segment (512 KiB) and socket buffers are smaller than a stereo pair,
  so pieces get lost. A best-effort image is then gone; a reliable one holds up those behind it until
  the next heartbeat, which by default comes every 3 s. Set this for the camera's driver and for the nodes:
    export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/fastdds_large_images.xml
  Linux caps the socket buffers at net.core.rmem_max and net.core.wmem_max.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>large_udp</transport_id>
      <type>UDPv4</type>
      <sendBufferSize>8388608</sendBufferSize>
      <receiveBufferSize>8388608</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_images" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
        <transport_id>large_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <data_writer profile_name="prompt_repair" is_default_profile="true">
    <times>
      <heartbeatPeriod><sec>0</sec><nanosec>50000000</nanosec></heartbeatPeriod>
    </times>
  </data_writer>
</profiles>
