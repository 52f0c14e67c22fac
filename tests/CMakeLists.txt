find_package(doctest REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(krysdp_test_support OBJECT ${support_sources})
krysdp_configure(krysdp_test_support)
target_link_libraries(krysdp_test_support PUBLIC krysdp_bench_common doctest::doctest)
target_compile_definitions(krysdp_test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
include(${doctest_DIR}/doctest.cmake)

foreach(folder linalg krylov core bench)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  krysdp_configure(${folder}_tests)
  target_link_libraries(${folder}_tests PRIVATE krysdp_test_support)
  target_compile_options(${folder}_tests PRIVATE -O1)  # they spend their time in the library, and compile faster
  doctest_discover_tests(${folder}_tests TEST_PREFIX "${folder}: " PROPERTIES TIMEOUT 120)
endforeach()

target_link_libraries(core_tests PRIVATE ${KRYSDP_MATIO})  # to write the files that the library reads
if(KRYSDP_HAS_MPFR)
  target_compile_definitions(krysdp_test_support PUBLIC KRYSDP_HAS_MPFR)
endif()
add_dependencies(bench_tests krysdp_solver krysdp_benchmark)
target_compile_definitions(bench_tests PRIVATE KRYSDP_PROGRAM="$<TARGET_FILE:krysdp_solver>"
                           KRYSDP_BENCH_PROGRAM="$<TARGET_FILE:krysdp_benchmark>")

add_executable(five_cycle ../docs/examples/five_cycle.cpp)
krysdp_configure(five_cycle)
target_link_libraries(five_cycle PRIVATE krysdp)
add_test(NAME "docs: the library example" COMMAND five_cycle)

# Always compiled, so that it cannot rot, but linked only with libFuzzer.
add_library(krysdp_fuzz_readers OBJECT fuzz/readers.cpp)
krysdp_configure(krysdp_fuzz_readers)
target_link_libraries(krysdp_fuzz_readers PUBLIC krysdp_bench_common)
if(KRYSDP_FUZZ)
  add_executable(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE krysdp_fuzz_readers)
  target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
endif()
