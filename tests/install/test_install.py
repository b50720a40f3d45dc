"""Uses the library in each way that the guide offers, from a copy of the sources that is gone by then."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import launch
import pytest
from servers import ROOT, Unavailable

# On one worker, so that the library is installed once.
pytestmark = pytest.mark.xdist_group("install")

CMAKE = Path(sys.executable).with_name("cmake")
GUIDE = (ROOT / "docs/c-guide.md").read_text()


def run(*command, cwd=None, **env):
    inherited = {name: value for name, value in os.environ.items() if name not in ("CARGO_TARGET_DIR", "MAKEFLAGS")}
    done = subprocess.run(command, cwd=cwd, env=inherited | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir())


def warm(target):
    """Spares compiling the dependencies again."""
    target.mkdir(parents=True)
    run("cp", "-a", launch.LIBRARY_DIR, target)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for command in ["init -b main", "add .", "-c user.name=test -c user.email=test@example.org commit -m copy"]:
        run("git", *command.split(), cwd=folder)
    return folder


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    source = folder / "source"
    run("git", "clone", repository, source)
    # With old dates, cargo keeps the library that was built from the same sources. The tests by git URL build anew.
    run("cargo", "build", "--release", "--locked", "--target-dir", launch.LIBRARY_DIR.parent, cwd=ROOT)
    run("find", source, "-exec", "touch", "--date=2000-01-01", "{}", "+")
    warm(source / "target")
    run("make", "install", "PREFIX=/opt/zset", f"DESTDIR={folder}/stage", cwd=source)
    for goal in ["install", "uninstall"]:
        run("make", goal, f"PREFIX={folder}/undone", "LIBDIR=lib/deep", cwd=source)
    run("make", "dist", cwd=source)
    (folder / "unpacked").mkdir()
    run("tar", "-xf", *source.glob("build/*.tar.gz"), "--strip-components=1", "-C", folder / "unpacked")
    shutil.rmtree(source)
    return folder


def check_example(program, shared, **env):
    (program.parent / "words").write_text("one two two")
    assert '"two" occurs 2 times, in place 1' in run(program, "two", "words", cwd=program.parent, **env)
    assert ("libzset.so" in run("readelf", "-d", program)) == shared


def build_with_cmake(folder, finding, *options):
    shutil.copy(ROOT / "examples/wordcount.c", folder)
    lines = ["cmake_minimum_required(VERSION 3.20)", "project(app C)", finding]
    for target in ["zset", "zset_static"]:
        lines += [f"add_executable(with_{target} wordcount.c)", f"target_link_libraries(with_{target} zset::{target})"]
    (folder / "CMakeLists.txt").write_text("\n".join(lines))
    run(CMAKE, "-B", "build", *options, cwd=folder)
    if "FetchContent" in finding:
        warm(folder / "build/_deps/zset-build/cargo")
    run(CMAKE, "--build", "build", cwd=folder)
    check_example(folder / "build/with_zset", shared=True)
    check_example(folder / "build/with_zset_static", shared=False)


def test_install_lays_out_its_files_and_uninstall_removes_them(installed):
    libraries = ["libzset.a", "libzset.so", "libzset.so.0", "libzset.so.0.1.0"]
    others = ["pkgconfig/zset.pc", "cmake/zset/zset-config.cmake", "cmake/zset/zset-config-version.cmake"]
    assert files_in(installed / "stage/opt/zset") == sorted(
        ["bin/zset-convert", "include/zset.h", *(f"lib/{n}" for n in libraries + others)]
    )
    assert "soname: [libzset.so.0]" in run("readelf", "-d", installed / "stage/opt/zset/lib/libzset.so")
    run(ROOT / "c_tests/exports.sh", installed / "stage/opt/zset/lib")
    assert (installed / "undone/lib/deep").is_dir() and files_in(installed / "undone") == []


@pytest.mark.parametrize("tree", ["stage/opt/zset", "unpacked"])
def test_pkg_config_and_cmake_link_shared_and_static(installed, tree, tmp_path):
    prefix = installed / tree
    env = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}
    env |= {"PKG_CONFIG_SYSROOT_DIR": f"{installed}/stage"} if "stage" in tree else {}
    for static in [[], ["--static"]]:
        flags = run("pkg-config", "--cflags", "--libs", *static, "zset", **env).split()
        run("cc", *static, ROOT / "examples/wordcount.c", *flags, "-o", tmp_path / "app")
        check_example(tmp_path / "app", shared=not static, LD_LIBRARY_PATH=f"{prefix}/lib")
    build_with_cmake(tmp_path, "find_package(zset 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}")


def test_the_static_library_is_small_defines_only_ours_and_links_beside_another_rust_library(installed, tmp_path):
    ours, include = installed / "unpacked/lib/libzset.a", f"-I{installed}/unpacked/include"
    symbols = [line.split()[-1] for line in run("nm", "-g", "--defined-only", ours).splitlines() if " " in line]
    assert ours.stat().st_size < 4_000_000 and symbols and all(symbol.startswith("zset_") for symbol in symbols)

    # It unwinds, which uses the parts of Rust's runtime that two copies would fight over.
    (tmp_path / "other.rs").write_text(
        '#[no_mangle] extern "C" fn other() -> bool { std::panic::catch_unwind(|| panic!()).is_err() }'
    )
    run("rustc", "--crate-type=staticlib", "other.rs", cwd=tmp_path)
    (tmp_path / "app.c").write_text(
        """#include <math.h>
        #include <zset.h>
        _Bool other(void);
        int main(int argc, char **argv) {
            return !argv || !other() || zset_add(zset_new(), "a", 1, cbrt(argc), 0, NULL) != ZSET_OK;
        }"""
    )
    for libraries in [[ours, "libother.a"], ["libother.a", ours]]:
        run("cc", include, "app.c", *libraries, "-lpthread", "-ldl", "-lm", cwd=tmp_path)
        run(tmp_path / "a.out")


def test_the_headers_example_runs(installed, tmp_path):
    prefix = installed / "unpacked"
    (example,) = re.findall(
        r"(?m)^ \*     #include <stdio.h>$.*?^ \*     }$", (prefix / "include/zset.h").read_text(), re.S
    )
    (tmp_path / "app.c").write_text(re.sub(r"(?m)^ \*", "", example))
    run(
        "cc",
        "-Wall",
        "-Wextra",
        "-Werror",
        f"-I{prefix}/include",
        "app.c",
        prefix / "lib/libzset.a",
        "-lm",
        cwd=tmp_path,
    )
    assert run(tmp_path / "a.out") == "grace 47\nada 31\n"


def test_the_c_tests_pass_against_the_installed_library(installed, tmp_path):
    prefix = installed / "unpacked"
    for suite in ["cursors", "files", "queries", "errors"]:
        shutil.copy(ROOT / "c_tests/check.h", tmp_path), shutil.copy(ROOT / f"c_tests/{suite}.c", tmp_path)
        run("cc", f"-I{prefix}/include", f"{suite}.c", f"-L{prefix}/lib", "-lzset", "-lm", cwd=tmp_path)
        run(tmp_path / "a.out", "btree", LD_LIBRARY_PATH=f"{prefix}/lib")


def test_the_installed_library_loads_in_a_server(installed, tmp_path_factory):
    library = installed / "unpacked/lib/libzset.so"
    try:
        server = launch.Server("redis88", tmp_path_factory.mktemp("s"), f"--loadmodule {library}", module=None)
    except Unavailable as reason:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(reason))
    try:
        assert server("zs.zadd k 1 a 2 b") == 2
        run(installed / "unpacked/bin/zset-convert", "leave", "--outside-takeover", f"--url=unix://{server.socket}")
        assert server("zcard k") == 2
    finally:
        server.kill()


def test_the_guides_python_example_runs(installed):
    (code,) = re.findall(r"```python\n(.*?)```", GUIDE, re.S)
    assert run(sys.executable, "-c", code, LD_LIBRARY_PATH=f"{installed}/unpacked/lib") == "ada is in place 2\n"


def test_fetch_content_builds_from_a_git_url(repository, tmp_path):
    # Optimising takes a minute, and the installed library has been through that.
    (tmp_path / ".cargo").mkdir()
    (tmp_path / ".cargo/config.toml").write_text("profile.release.package.libzset.opt-level = 0")
    declare = f"FetchContent_Declare(zset GIT_REPOSITORY file://{repository} GIT_TAG main)"
    build_with_cmake(tmp_path, f"include(FetchContent)\n{declare}\nFetchContent_MakeAvailable(zset)")


def test_the_crate_packages_and_works_by_git_url_without_the_module(repository, tmp_path):
    target = ["--target-dir", launch.LIBRARY_DIR.parent]
    run("cargo", "package", "--locked", *target, cwd=repository)
    run("cargo", "init", "--name=app", "--vcs=none", cwd=tmp_path)
    shutil.copy(repository / "Cargo.lock", tmp_path)
    with open(tmp_path / "Cargo.toml", "a") as manifest:
        manifest.write(f'libzset = {{ git = "file://{repository}", default-features = false }}\n')
    example = """
        use zset::ZSet;

        fn main() -> zset::Result<()> {
            let mut set: ZSet = [("ada", 31.0), ("grace", 47.0)].into_iter().collect();
            set.insert("ken", 5.0)?;
            assert!(set.contains("ken") && set == set.clone());
            for (member, score) in set.iter().rev().take(3) {
                println!("{member} {score}");
            }
            println!("{} in the middle", set.range_by_score(5.0..40.0).count());
            Ok(())
        }"""
    c_api = 'unsafe extern "C" { safe fn zset_strerror(status: i32) -> *const u8; }'
    uses_it = "fn main() -> zset::Result<()> { assert!(!zset_strerror(0).is_null()); example() }"
    (tmp_path / "src/main.rs").write_text(f"{example.replace('fn main', 'fn example')}\n{c_api}\n{uses_it}")
    assert run("cargo", "run", *target, cwd=tmp_path) == "grace 47\nada 31\nken 5\n2 in the middle\n"
    assert "cbindgen" not in run("cargo", "tree", "--edges=all", cwd=tmp_path)
    assert b"zs-sorted" not in (launch.LIBRARY_DIR.parent / "debug/app").read_bytes()
