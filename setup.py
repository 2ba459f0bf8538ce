"""Builds the C filter kernel. All else about the package is in pyproject.toml."""

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class BuildVectorised(build_ext):
    def build_extension(self, ext: Extension) -> None:
        # Debian builds extensions at -O2, where gcc leaves most of the kernel's loops scalar.
        if self.compiler.compiler_type != "msvc":
            ext.extra_compile_args = ["-O3"]
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "volistep_edge._filtering._kernel",
            sources=[f"edge/kernel/{name}.c" for name in ("bank", "module", "window")],
            depends=[f"edge/kernel/{name}.h" for name in ("bank", "dispatch", "excesses", "section")],
            py_limited_api=True,
            optional=True,  # without a compiler, the NumPy twin stands in
        )
    ],
    cmdclass={"build_ext": BuildVectorised},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
