add_library(srv6_common STATIC drawing.cpp error.cpp file.cpp text.cpp time.cpp)
target_link_libraries(srv6_common PUBLIC fmt::fmt)

add_library(srv6_manual STATIC manual.cpp)
target_link_libraries(srv6_manual PUBLIC srv6_common CLI11::CLI11)
