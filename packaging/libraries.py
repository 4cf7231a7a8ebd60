"""The native libraries that a build may carry, on any platform, and where the licence of each comes from.

A build fails on a library that is not named here. To add one, put the licence text of its makers, unchanged,
into `licences/`. Mind that nothing may be under the GPL.
"""

import re
from typing import NamedTuple


class Library(NamedTuple):
    title: str
    names: str
    """A pattern for the file's name, without `lib`, version, hash and suffix."""
    texts: tuple[str, ...] = ()
    """Files in `licences/`, without their suffix, or absolute paths."""
    note: str = ""
    in_wheel: str = ""
    """Words by which the licence file of the wheel that brings it must cover it."""


_REPLACEABLE = "It is a separate, unmodified shared library, which you may replace. Its source is at "
QT = Library(
    "Qt and PySide6",
    r"qt6?[a-z0-9]+|pyside6(qml)?|shiboken6",
    ("LGPL-3", "GPL-3"),
    "They are used, unmodified, under the GNU Lesser General Public License, version 3, which is written as "
    "additions to the General Public License. They are separate shared libraries, which you may replace. "
    "The Qt Company publishes their source at https://download.qt.io, and lists the works of others within "
    "Qt at https://doc.qt.io/qt-6/licenses-used-in-qt.html.",
)
LIBRARIES = (
    QT,
    Library("AWS Common Runtime and s2n", r"aws-c-\w+|aws-checksums|s2n", ("Apache-2.0",),
            "Copyright Amazon.com, Inc. or its affiliates."),
    Library("Blosc", "blosc", ("blosc", "lz4", "zlib", "zstd", "snappy")),
    Library("bzip2", "bz2|bzip2", ("bzip2",)),
    Library("curl", "curl", ("curl",)),
    Library("Expat", "expat", ("expat",)),
    Library("GCC runtime", "gfortran|gcc_s", in_wheel="GCC runtime library"),
    Library("HDF4", "hdf|df|mfhdf|xdr|hdf4_xdr", ("hdf4",)),
    Library("HDF5", "hdf5|hdf5_hl", ("hdf5",)),
    Library("ICU", r"icu(data|dt|uc|i18n|in)\d*", ("icu",)),
    Library("Kerberos", "krb5|krb5support|k5crypto|gssapi_krb5|com_err", ("krb5",)),
    Library("libaec", "aec|sz|szip", ("libaec",)),
    Library("libc++", r"c\+\+", ("libcxx",)),
    Library("libffi", "ffi", ("libffi",)),
    Library("libiconv", "iconv|charset", ("LGPL-2.1",),
            f"{_REPLACEABLE}https://www.gnu.org/software/libiconv."),
    Library("libjpeg-turbo", r"jpeg\d*", ("libjpeg-turbo",),
            "This software is based in part on the work of the Independent JPEG Group."),
    Library("libpsl", "psl", ("libpsl",)),
    Library("libquadmath", "quadmath", ("LGPL-2.1",), f"{_REPLACEABLE}https://gcc.gnu.org.", "libquadmath"),
    Library("libssh2", "ssh2", ("libssh2",)),
    Library("libuuid", "uuid", ("/usr/share/doc/libuuid1/copyright",)),
    Library("libxml2", "xml2", ("libxml2",)),
    Library("libzip", "zip", ("libzip",)),
    Library("LZ4", "lz4", ("lz4",)),
    Library("Microsoft Visual C++ runtime", r"(msvcp|vcruntime|concrt|vcomp|vcamp|vccorlib)140\w*",
            note="Copyright Microsoft Corporation. These files are Distributable Code of Visual Studio, as "
            "Python and its libraries ship them. They may be used only on Windows."),
    Library("netCDF", r"netcdf|__nc\w+", ("netcdf",)),
    Library("nghttp2", "nghttp2", ("nghttp2",)),
    Library("OpenBLAS", r"scipy_openblas\w*", in_wheel="OpenBLAS"),
    Library("OpenSSL", "ssl|crypto", ("Apache-2.0",), "Copyright The OpenSSL Project Authors."),
    Library("Python's library", r"python\d*", note="It is under the licence of Python, above."),
    Library("RNXCMP", "crx2rnx|rnx2crx", in_wheel="RNXCMP"),
    Library("Snappy", "snappy", ("snappy",)),
    Library("SQLite", "sqlite3", note="Its authors have dedicated it to the public domain."),
    Library("XZ Utils", "lzma", ("xz",)),
    Library("zlib", "z|zlib1?", ("zlib",)),
    Library("Zstandard", "zstd", ("zstd",)),
)  # fmt: skip


def library_of(place):
    """Find the library of a file, by its place in the bundle. None if it is not known."""
    place = place.replace("\\", "/")
    if re.match(r"PySide6/(Qt/)?plugins/", place):
        return QT
    name = place.rpartition("/")[2].partition(".")[0].lower().removeprefix("lib")
    name = re.sub(r"(-([0-9a-f]{8,}|\d+|x64))+$", "", name)
    return next((library for library in LIBRARIES if re.fullmatch(library.names, name)), None)
