"""Named arrays as a NumPy .npz archive that holds no pickle."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from .arrays import Array
from .errors import InputError


def archive_of(arrays: Mapping[str, Any], compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", compression) as members:  # savez may pickle before NumPy 2.2
        for name, array in arrays.items():
            with members.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)
    return archive.getvalue()


def read_arrays(source: Path | IO[bytes], max_bytes: float = float("inf")) -> dict[str, Array]:
    with zipfile.ZipFile(source) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise InputError(f"{source}: it unpacks to over the size limit of {max_bytes // 2**30} GiB.")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
            for name in archive.namelist()
        }
