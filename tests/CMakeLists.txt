find_package(GTest REQUIRED)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(srv6_unit_tests ${unit_sources})
target_link_libraries(srv6_unit_tests PRIVATE srv6_agent GTest::gmock_main)

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.cpp)
add_executable(srv6_bench ${bench_sources})
target_link_libraries(srv6_bench PRIVATE srv6_agent PkgConfig::BPF)
compile_bpf(objects "${CMAKE_CURRENT_SOURCE_DIR}/bench/bpf/rig.bpf.c" "${CMAKE_CURRENT_SOURCE_DIR}/bench/bpf/baseline.bpf.c")
embed_files(srv6_bench embedded_bench_files ${objects} "${CMAKE_CURRENT_SOURCE_DIR}/bench/node.yaml"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/service.yaml" "${CMAKE_CURRENT_SOURCE_DIR}/bench/node.ip"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/port.ip" "${CMAKE_CURRENT_SOURCE_DIR}/bench/sender.ip"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/router.yaml")

# Every build compiles them, for the warnings and the linter. Only clang's sanitized one links them.
foreach(name address config frame request routes stored)
  if(SRV6_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    add_executable(fuzz_${name} fuzz/${name}.cpp fuzz/entry.cpp)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT fuzz/${name}.cpp fuzz/entry.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE srv6_agent)
  target_compile_definitions(fuzz_${name} PRIVATE SRV6_EXAMPLE="${PROJECT_SOURCE_DIR}/examples/all-in-one.yaml")
  list(APPEND fuzzers fuzz_${name})
endforeach()
target_sources(fuzz_routes PRIVATE "${PROJECT_SOURCE_DIR}/cli/kernel_routes.cpp")
add_custom_target(fuzzers DEPENDS ${fuzzers})
