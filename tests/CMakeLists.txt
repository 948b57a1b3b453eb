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
  "${CMAKE_CURRENT_SOURCE_DIR}/bench/port.ip")
