"""Subtitle files in DJI's forms, and gates."""

import json

FORMS = {
    "named": '<font size="28">FrameCnt: 1, DiffTime: 33ms\n2024-01-02 12:27:52.373\n[iso: 100] '
    "[focal_len: 24.00] [latitude: {latitude:.6f}] [longitude: {longitude:.6f}] "
    "[rel_alt: {height:.3f} abs_alt: 412.500] </font>",
    "gimbal": "[focal_len: 24.00] [dzoom_ratio: 1.00], [latitude: {latitude:.6f}] "
    "[longitude: {longitude:.6f}] [rel_alt: {height:.3f} abs_alt: -24.7] "
    "[gb_yaw: {yaw:.1f} gb_pitch: {pitch:.1f} gb_roll: 0.0]",
    "altitude": "[fnum : 280] [focal_len : 240] [latitude : {latitude:.6f}] "
    "[longtitude : {longitude:.6f}] [altitude: {height:.6f}] </font>",
    "phantom": "F/5.6, SS 400, GPS ({longitude:.6f}, {latitude:.6f}, 15), HOME (1.5, 2.5, -57.9m), "
    "D 698.70m, H {height:.2f}m, H.S 2.88m/s, F.PRY (2.7°, -7.0°, 10.1°), "
    "G.PRY ({pitch:.1f}°, 0.0°, {yaw:.1f}°)",
    "mavic": "HOME(1.5,2.5) 2024.01.02 14:11:51\nGPS({longitude:.4f},{latitude:.4f},16) "
    "BAROMETER:{height:.1f}\nISO:100 Shutter:60 EV: Fnum:2.2",
    "matrice": "2024.01.02 16:06:17\nGPS({latitude:.4f},{longitude:.4f},0.0M) "
    "BAROMETER:{height:.1f}M",
}
FIX = {"latitude": -33.25, "longitude": 18.5, "height": 70.5, "pitch": -60.0, "yaw": 110.0}


def subtitles(form, fixes=({}, {}, {}), rate=1):
    """A cue for each of the fixes, which need only say where they differ from FIX."""

    def clock(number):
        seconds, milliseconds = divmod(1000 * number // rate, 1000)
        return f"00:{seconds // 60:02}:{seconds % 60:02},{milliseconds:03}"

    return "".join(
        f"{number + 1}\n{clock(number)} --> {clock(number + 1)}\n{form.format(**FIX | fix)}\n\n"
        for number, fix in enumerate(fixes)
    )


def gates(**lines):
    """GeoJSON of lines by name."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for name, line in lines.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
