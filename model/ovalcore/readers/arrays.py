"""Points from the binary arrays of numpy and MATLAB, and from PLY files."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, ToolError, require
from ..files import array_header
from .columns import Request, choose_columns, is_header, listed, look_up, z_columns
from .frames import Frame, check_count, split_frames

EXPORT_FROM_MATLAB = "in MATLAB, export the points with writematrix(points, 'points.csv') or writetable"
LEAST_POINTS = 5  # shorter MATLAB variables are settings
MOST_COLUMNS = 64


def read_npy(stream: IO[bytes], request: Request) -> list[Frame]:
    check_count(max(array_header(stream).shape, default=0))
    stream.seek(0)
    try:
        array = np.load(stream, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"the .npy file is damaged: {error}") from error
    if array.dtype.kind == "c" and array.size in array.shape:  # a vector, as of I and Q
        return frames_of_columns([], [array.real.ravel(), array.imag.ravel()], request)
    if array.ndim == 3 and array.shape[1] == 1:  # an OpenCV contour
        array = array[:, 0]
    names = array.dtype.names or ()
    if array.ndim != (1 if names else 2) or (not names and array.shape[1] < 2):
        raise InputError(f"the array has shape {array.shape}, but points are N x 2")
    if not names and len(array) == 2 and array.shape[1] > 2:
        raise InputError(f"the array has shape {array.shape}, but points are N x 2; save its transpose")
    return frames_of_columns(names, [array[name] for name in names] or list(array.T), request)


def read_ply(stream: IO[bytes], request: Request) -> list[Frame]:
    """The vertices of a point cloud or a mesh."""
    from trimesh.exchange.ply import load_ply

    stated = re.search(rb"element +vertex +(\d{1,18})", head := stream.read(1 << 16))
    check_count(count := int(stated[1]) if stated else 0)
    if not count:
        raise InputError("there are no points: the PLY file has no vertices")
    stream.seek(0)
    if b"format ascii" in head:  # its digits may be more than a `float` holds, as a survey's are
        stream = io.BytesIO(re.sub(rb"property +float(?:32)? ", b"property double ", stream.read()))
    try:
        vertices = load_ply(stream, fix_texture=False, skip_materials=True)["vertices"].astype(np.float64)
    except Exception as error:  # trimesh reports damage with every kind of error
        raise InputError(f"the PLY file is cut short or damaged, or lacks x, y or z ({error})") from error
    if len(vertices) != count:
        raise InputError(f"the PLY file is cut short: it has {len(vertices)} of its {count} vertices")
    return frames_of_columns(["x", "y", "z"], list(vertices.T), request)


def read_matlab(stream: IO[bytes], request: Request) -> list[Frame]:
    """Columns are named as `x`, `points.2`, `scan.x` or `s21.real`."""
    try:
        matlab = require("scipy.io", "matlab")
        check_count(max((max(shape, default=0) for _, shape, _ in matlab.whosmat(stream)), default=0))
        variables = matlab.loadmat(stream, simplify_cells=True)
    except InputError:
        raise
    except ToolError as error:
        raise InputError(f"this is a MATLAB file, and {error}; or, {EXPORT_FROM_MATLAB}") from error
    except NotImplementedError:
        raise InputError(
            f"this is a MATLAB v7.3 file, which is not read; save it with -v7, or, {EXPORT_FROM_MATLAB}"
        ) from None
    except Exception as error:  # scipy reports damage with every kind of error
        raise InputError(f"the MATLAB file is damaged ({error}); {EXPORT_FROM_MATLAB}") from error
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    columns = dict(column for name, value in own.items() for column in _matlab_columns(name, value))
    names = list(columns)
    if len(names) < 2:
        raise InputError(
            "the MATLAB file has no N x 2 matrix, and no vectors x and y, of five or more points "
            f"(tables and cell arrays are not read); {EXPORT_FROM_MATLAB}"
        )
    try:
        chosen = _choose(names, len(names), request)
        pair = [names[index] for index in chosen[:2]]
        in_order = all(re.search(r"\.(?:\d+|real|imag)$", name) for name in pair)
        if not (request.wanted or in_order or is_header(pair, None)):
            raise InputError(f"nothing says which of {listed(pair)} is x; choose x and y with --columns")
        return frames_of_columns(names, list(columns.values()), request)
    except InputError as error:
        raise InputError(f"in this MATLAB file, {error}") from None


def _matlab_columns(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _matlab_columns(f"{name}.{field}", inner)
    elif isinstance(value, np.ndarray) and max(value.shape, default=0) >= LEAST_POINTS:
        if value.ndim == 1 and value.dtype.kind == "c":
            yield from ((f"{name}.real", value.real), (f"{name}.imag", value.imag))
        elif value.ndim == 1 and value.dtype.kind in "iuf":
            yield name, value
        elif value.ndim == 2 and value.dtype.kind in "iuf" and min(value.shape) <= MOST_COLUMNS:
            for index, column in enumerate(value.T if len(value) >= LEAST_POINTS else value):
                yield f"{name}.{index + 1}", column


def _choose(names: Sequence[str], width: int, request: Request) -> list[int]:
    group = [] if request.group is None else [look_up(request.group, names, width, "--group")]
    others = [index for index in range(width) if index not in group]
    return [*choose_columns(names, others, width, request.wanted), *group]


def frames_of_columns(names: Sequence[str], columns: Sequence[NDArray[Any]], request: Request) -> list[Frame]:
    """`names` may be empty."""
    chosen = _choose(names, len(columns), request)
    x, y, *group = (columns[index] for index in chosen)
    check_count(len(x))
    for column in (x, y):
        if column.dtype.kind not in "iuf" or column.ndim != 1:
            held = "text" if column.dtype.kind == "U" else column.dtype
            raise InputError(f"the array holds {held}, but coordinates are single real numbers")
    if any(len(column) != len(x) for column in (y, *group)):
        raise InputError(f"the columns differ in length: {', '.join(str(len(c)) for c in (x, y, *group))}")
    depths = (columns[index] for index in z_columns(names, chosen[:2], request.wanted))
    z = [column for column in depths if column.dtype.kind in "iuf" and column.shape == x.shape]
    points = np.stack([x, y, *z], axis=1, dtype=np.float64)
    if not group or not len(points):
        return [Frame(None, points)]
    whole = ".0" if group[0].dtype.kind == "f" else ""
    return split_frames(points, [str(label).removesuffix(whole) for label in group[0].tolist()], {})
