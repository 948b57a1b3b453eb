# SPDX-License-Identifier: Apache-2.0
find_package(GTest REQUIRED)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(srv6_unit_tests ${unit_sources})
target_link_libraries(srv6_unit_tests PRIVATE srv6_api srv6_offline GTest::gmock_main)

# What ctest runs. The other suites need more than a build, which scripts/test gets for them.
add_test(NAME unit COMMAND srv6_unit_tests)
find_program(SRV6_PYTHON NAMES python3 HINTS /usr/bin DOC "A Python with pytest, Scapy and PyYAML")
function(add_pytest name path)
  add_test(NAME ${name} COMMAND "${SRV6_PYTHON}" -m pytest ${path} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "SRV6_BUILD=${PROJECT_BINARY_DIR}")
endfunction()
add_pytest(sources tests/unit/test_sources.py)
file(GLOB packet_tests CONFIGURE_DEPENDS packet/test_*.py)
foreach(path IN LISTS packet_tests)
  get_filename_component(file_name "${path}" NAME_WE)
  string(REPLACE "test_" "packet/" name "${file_name}")
  add_pytest(${name} "${path}")
endforeach()

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.cpp)
add_executable(srv6_bench ${bench_sources})
target_link_libraries(srv6_bench PRIVATE srv6_runtime PkgConfig::BPF)
compile_bpf(objects "${CMAKE_CURRENT_SOURCE_DIR}/bench/bpf/rig.bpf.c" "${CMAKE_CURRENT_SOURCE_DIR}/bench/bpf/baseline.bpf.c")
embed_files(srv6_bench embedded_bench_files ${objects} "${CMAKE_CURRENT_SOURCE_DIR}/bench/node.yaml"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/service.yaml" "${CMAKE_CURRENT_SOURCE_DIR}/bench/node.ip"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/port.ip" "${CMAKE_CURRENT_SOURCE_DIR}/bench/sender.ip"
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/router.yaml")

# Every build compiles them, for the warnings and the linter. Only clang's sanitized one links them.
foreach(name address config frame frr request routes stored)
  if(SRV6_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    add_executable(fuzz_${name} fuzz/${name}.cpp fuzz/entry.cpp)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT fuzz/${name}.cpp fuzz/entry.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE srv6_api srv6_offline)
  target_compile_definitions(fuzz_${name} PRIVATE SRV6_EXAMPLE="${PROJECT_SOURCE_DIR}/examples/all-in-one.yaml")
  list(APPEND fuzzers fuzz_${name})
endforeach()
add_custom_target(fuzzers DEPENDS ${fuzzers})
