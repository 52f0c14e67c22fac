find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS NOMINSIZE module.cpp arrays.cpp derivatives.cpp precise.cpp run.cpp)
krysdp_configure(_core)
# libmatio is linked outright here, so that a wheel carries it.
target_link_libraries(_core PRIVATE krysdp $<$<PLATFORM_ID:Linux>:-Wl,--no-as-needed> ${KRYSDP_MATIO} $<$<PLATFORM_ID:Linux>:-Wl,--as-needed>)
set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(SKBUILD)
  # A user waits for this build, and most of its time would go to reading headers.
  set_target_properties(krysdp PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 24)
  install(TARGETS _core LIBRARY DESTINATION krysdp)
endif()
