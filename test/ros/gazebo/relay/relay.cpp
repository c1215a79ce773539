// Carries gz-transport over stdin and stdout, for transport.py. Ends when stdin does.
// A packet is four strings, each after its length: verb, topic, type, and data.

#include <google/protobuf/descriptor.pb.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <gz/transport/Node.hh>
#include <map>
#include <mutex>

using Packet = std::array<std::string, 4>;

// Gazebo's libraries print to stdout, so the packets get a copy of it to themselves.
FILE* const out = fdopen(dup(STDOUT_FILENO), "w");

bool receive(Packet& packet) {
  for (auto& part : packet) {
    uint32_t size;
    if (fread(&size, sizeof size, 1, stdin) != 1) return false;
    part.resize(size);
    if (fread(part.data(), 1, size, stdin) != size) return false;
  }
  return true;
}

void send(const Packet& packet) {
  static std::mutex mutex;
  std::lock_guard lock(mutex);
  for (const auto& part : packet) {
    uint32_t size = part.size();
    fwrite(&size, sizeof size, 1, out);
    fwrite(part.data(), 1, size, out);
  }
  fflush(out);
}

// The .proto file, after those that it imports.
void describe(const google::protobuf::FileDescriptor* file,
              google::protobuf::FileDescriptorSet& files) {
  for (int i = 0; i < file->dependency_count(); ++i) describe(file->dependency(i), files);
  file->CopyTo(files.add_file());
}

int main() {
  dup2(STDERR_FILENO, STDOUT_FILENO);
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> publishers;
  auto pass_on = [](const char* data, size_t size, const gz::transport::MessageInfo& info) {
    send({"message", info.Topic(), info.Type(), std::string(data, size)});
  };
  for (Packet packet; receive(packet);) {
    const auto& [verb, topic, type, data] = packet;
    std::string answer;
    bool done = true;
    if (verb == "publish") {
      publishers[topic].PublishRaw(data, type);
      continue;
    } else if (verb == "advertise") {
      done = (publishers[topic] = node.Advertise(topic, type)).Valid();
    } else if (verb == "subscribe") {
      done = node.SubscribeRaw(topic, pass_on, type);
    } else if (verb == "unsubscribe") {
      done = node.Unsubscribe(topic);
    } else if (verb == "request") {
      bool accepted = false;
      done = node.RequestRaw(topic, data, type, "gz.msgs.Boolean", 60000, answer, accepted);
      done = done && accepted;
    } else if (verb == "topics") {
      std::vector<std::string> topics;
      node.TopicList(topics);
      for (const auto& each : topics) answer += each + " ";
    } else if (verb == "describe") {
      auto* message = google::protobuf::DescriptorPool::generated_pool()->FindMessageTypeByName(type);
      google::protobuf::FileDescriptorSet files;
      if ((done = message)) describe(message->file(), files);
      answer = files.SerializeAsString();
    }
    send({done ? "done" : "failed", topic, type, answer});
  }
  _exit(0);  // gz-transport's threads may still be sending
}
