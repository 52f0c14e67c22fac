cmake_minimum_required(VERSION 3.22)
project(krysdp VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Matrix-free interior-point solver for large sparse semidefinite programs")

option(KRYSDP_BUILD_PROGRAMS "Build krysdp and krysdp-bench" ${PROJECT_IS_TOP_LEVEL})
option(KRYSDP_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(KRYSDP_WERROR "Treat warnings as errors" OFF)
option(KRYSDP_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(KRYSDP_FUZZ "Build the libFuzzer target (needs Clang)" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})
set(CMAKE_CXX_EXTENSIONS OFF)

include(GNUInstallDirs)
include(cmake/krysdpDependencies.cmake)

# The settings of every target of this project. They reach no project that links it.
function(krysdp_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${krysdp_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE KRYSDP_VERSION="${krysdp_VERSION}" FMT_HEADER_ONLY)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -ffp-contract=fast -fno-math-errno
                         $<$<BOOL:${KRYSDP_WERROR}>:-Werror> $<$<CONFIG:>:-O3>)
  target_link_libraries(${target} PRIVATE krysdp::dependencies OpenMP::OpenMP_CXX)
  if(KRYSDP_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(${target} PUBLIC -fsanitize=address,undefined)
  endif()
  if(KRYSDP_FUZZ)
    target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
  endif()
endfunction()

find_path(KRYSDP_FMT_INCLUDE fmt/format.h REQUIRED)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS linalg/*.cpp krylov/*.cpp core/*.cpp)
add_library(krysdp STATIC ${library_sources})
add_library(krysdp::krysdp ALIAS krysdp)
krysdp_configure(krysdp)
set_target_properties(krysdp PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_include_directories(krysdp PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(krysdp SYSTEM PRIVATE ${KRYSDP_FMT_INCLUDE})

if(KRYSDP_BUILD_PROGRAMS)
  add_subdirectory(bench)
endif()
