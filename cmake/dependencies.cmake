find_package(Threads REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)  # 3.4 or later; asking for that would refuse Eigen 5
find_package(Boost 1.74 REQUIRED CONFIG)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)
if(NOT TARGET yaml-cpp::yaml-cpp)  # before 0.8
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
find_package(pugixml REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Iconv REQUIRED)
find_path(GUDHI_INCLUDE_DIR gudhi/Bitmap_cubical_complex.h REQUIRED)
find_path(CLI11_INCLUDE_DIR CLI/CLI.hpp REQUIRED)

find_package(PkgConfig REQUIRED)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(libav REQUIRED IMPORTED_TARGET
                  libavformat libavcodec libavutil libswscale)
pkg_check_modules(avdevice REQUIRED libavdevice)  # not linked: loaded when a device is opened
pkg_check_modules(stacks REQUIRED IMPORTED_TARGET libtiff-4 cfitsio)
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(hdf5 REQUIRED IMPORTED_TARGET hdf5)
pkg_check_modules(services REQUIRED IMPORTED_TARGET libcurl libmosquitto libsystemd sqlite3)
find_library(NATS_LIBRARY nats REQUIRED)
find_library(PROMETHEUS_LIBRARY prometheus-cpp-core REQUIRED)

include(cmake/opencv.cmake)
