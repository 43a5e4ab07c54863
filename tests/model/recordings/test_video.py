from fractions import Fraction

import av
import numpy as np
import pytest

KINDS = [
    ("a.mp4", "libx264", "yuv420p"),
    ("a.mov", "mpeg4", "yuv420p"),
    ("a.mkv", "libx264", "yuv420p"),
    ("a.mkv", "ffv1", "gray"),
    ("a.avi", "mjpeg", "yuvj420p"),
    ("a.avi", "rawvideo", "gray"),
    ("a.avi", "libx264", "yuv420p"),
]


def save(path, frames, codec="ffv1", pixels="gray", *, times=None, rate=50, sound=0, set_up=id, field=None):
    """`times` are in milliseconds, and `sound` is the seconds of it. `field` is the first, tff or bff."""
    with av.open(path, "w", options={"movflags": "faststart"}) as file:
        options = {"level": "3", "slicecrc": "1", "g": "1"} if codec == "ffv1" else {}
        stream = file.add_stream(codec, rate, options, bit_rate=2_000_000, pix_fmt=pixels)
        stream.height, stream.width = frames[0].shape
        stream.codec_context.time_base = Fraction(1, 1000 if times else rate)
        set_up(stream)
        if sound:
            audio = file.add_stream("pcm_s16le", 8000, layout="mono")
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), np.int16), "s16", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            file.mux(audio.encode(silence))
        for k, array in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(array, "gray" if array.itemsize == 1 else "gray16le")
            frame.pts = times[k] if times else k
            file.mux(stream.encode(interlaced(frame, field) if field else frame))
        file.mux(stream.encode())
    return path


def interlaced(frame, field):
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format="gray", time_base=Fraction(1, 50)
    )
    graph.link_nodes(source, graph.add("setfield", field), graph.add("buffersink")).configure()
    graph.push(frame)
    return graph.pull()


def errors(pixels, frames):
    return np.abs(pixels - frames[: len(pixels)]).mean((1, 2))


@pytest.mark.parametrize(("name", "codec", "form"), KINDS)
def test_every_frame_comes_with_its_levels_and_its_time(name, codec, form, frames, read, tmp_path):
    times, pixels, error = read(save(tmp_path / name, frames, codec, form))
    assert error is None
    assert times == pytest.approx(np.arange(20) / 50)
    assert errors(pixels, frames).max() < 2.5


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_uneven_times_are_kept_unless_fps_replaces_them(name, frames, read, tmp_path):
    given = [0, 7, 20, 21, 300, 310]
    path = save(tmp_path / name, frames[:6], "libx264", "yuv420p", times=given)
    assert read(path)[::2] == (pytest.approx(np.divide(given, 1000)), None)
    assert read(path, fps=4)[0] == [0, 0.25, 0.5, 0.75, 1, 1.25]


def test_a_bare_stream_has_no_times(frames, read, tmp_path):
    assert read(save(tmp_path / "a.h264", frames, "libx264", "yuv420p"))[::2] == ([None] * 20, None)


def test_sound_that_goes_on_is_no_cut(frames, read, tmp_path):
    _, pixels, error = read(save(tmp_path / "a.mkv", frames, sound=2))
    assert (len(pixels), error) == (20, None)


@pytest.mark.parametrize("rate", [120, 2000])
def test_matroskas_rounded_times_are_restored(rate, frames, read, tmp_path):
    assert read(save(tmp_path / "a.mkv", frames, rate=rate))[0] == pytest.approx(np.arange(20) / rate)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_turned_or_mirrored_video_is_read_as_shown(turns, mirrored, frames, read, tmp_path):
    def set_up(stream):
        stream.set_display_rotation(90 * turns, hflip=mirrored)

    _, pixels, _ = read(save(tmp_path / "a.mp4", frames, "libx264", "yuv420p", set_up=set_up))
    assert errors(pixels, np.rot90(frames, turns, (1, 2))[..., :: -1 if mirrored else 1]).max() < 2.5


def test_wide_pixels_are_made_square(frames, read, tmp_path):
    def set_up(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    _, pixels, _ = read(save(tmp_path / "a.mp4", frames, "libx264", "yuv420p", set_up=set_up))
    assert errors(pixels, frames.repeat(2, axis=2)).max() < 3


@pytest.mark.parametrize("field", ["tff", "bff"])
def test_an_interlaced_frame_shows_its_first_field(field, frames, read, tmp_path):
    first, woven = frames[:16:4], frames[:16:4].copy()
    later = np.s_[:, field == "tff" :: 2]
    woven[later] = frames[2:16:4][later]
    times, pixels, _ = read(save(tmp_path / "a.mkv", woven, field=field))
    assert times == pytest.approx(np.arange(4) / 50)
    assert np.abs(pixels - first)[1:-1, 12:28].max() < 30


def test_a_tag_that_is_not_utf_8_does_no_harm(frames, read, tmp_path):
    path = save(tmp_path / "a.avi", frames, set_up=lambda stream: stream.metadata.update(title="Auge?"))
    path.write_bytes(path.read_bytes().replace(b"Auge?", b"Aug\xe9?"))
    assert np.array_equal(read(path)[1], frames)


def test_deep_video_has_one_scaling_from_all_of_it(frames, read, tmp_path):
    deep = frames.astype(np.uint16) * np.repeat([1, 4], 10).astype(np.uint16)[:, None, None]
    _, pixels, _ = read(save(tmp_path / "a.mkv", deep, pixels="gray16le"))
    assert errors(pixels, (deep - 20.0) * 255 / (deep.max() - 20)).max() < 0.5


@pytest.mark.parametrize("share", [0.7, 0.8, 0.95])
@pytest.mark.parametrize(("name", "codec", "form"), KINDS)
def test_a_cut_video_gives_the_frames_before_the_cut(name, codec, form, share, frames, read, tmp_path):
    path = save(tmp_path / name, frames, codec, form)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    times, pixels, error = read(path)
    assert f"cannot go on at frame {len(pixels)}: the video is cut short" in error
    assert 6 <= len(pixels) < 20
    assert times == pytest.approx(np.arange(len(pixels)) / 50)
    assert errors(pixels, frames).max() < 2.5


@pytest.mark.parametrize(("name", "codec", "form"), KINDS[:5])
def test_a_damaged_frame_is_not_painted_over(name, codec, form, frames, read, tmp_path):
    path = save(tmp_path / name, frames, codec, form)
    with av.open(path) as file:
        tenth = bytes(list(file.demux())[10])
    half = len(tenth) // 2
    path.write_bytes(path.read_bytes().replace(tenth, tenth[:half] + bytes(len(tenth) - half)))
    _, pixels, error = read(path)
    assert "damaged" in error
    assert 6 <= len(pixels) <= 12
    assert errors(pixels, frames).max() < 2.5


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", b"", "an empty file"),
        ("a.mp4", b"\0\0\0\x14ftypisom\0\0\2\0isom\0\0\xff\xffmdat" + bytes(99), "the index at its end"),
        ("a.txt", b"1 2\n3 4\n" * 500, "not a video"),
        ("a.ffconcat", b"ffconcat version 1.0\nfile other.mkv\n", "not a video"),
        ("a.png", b"\x89PNG", "one picture"),
    ],
)
def test_what_is_no_video_is_named(name, content, cause, frames, read, tmp_path):
    save(tmp_path / "other.mkv", frames)
    (tmp_path / name).write_bytes(content)
    assert cause in read(tmp_path / name)[2]
