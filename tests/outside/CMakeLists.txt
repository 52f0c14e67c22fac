# A project that uses krysdp as any other would: installed, or from the git repository KRYSDP_GIT.
cmake_minimum_required(VERSION 3.22)
project(outside LANGUAGES CXX)

if(KRYSDP_GIT)
  include(FetchContent)
  FetchContent_Declare(krysdp GIT_REPOSITORY ${KRYSDP_GIT} GIT_TAG ${KRYSDP_TAG})
  FetchContent_MakeAvailable(krysdp)
else()
  find_package(krysdp 0.1 REQUIRED)
endif()

add_executable(five_cycle ../../docs/examples/five_cycle.cpp)
target_link_libraries(five_cycle PRIVATE krysdp::krysdp)
