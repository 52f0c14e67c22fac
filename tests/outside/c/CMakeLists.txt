# A project that has only C, and uses the installed krysdp.
cmake_minimum_required(VERSION 3.22)
project(outside LANGUAGES C)

find_package(krysdp 0.1 REQUIRED)
add_executable(smallest_eigenvalue ../../../docs/examples/smallest_eigenvalue.c)
target_link_libraries(smallest_eigenvalue PRIVATE krysdp::krysdp)
