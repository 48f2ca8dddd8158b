# Builds build/example from proto/. On Debian it needs g++, libgrpc++-dev, libprotobuf-dev and
# protobuf-compiler-grpc.
PROTO ?= ../../proto
PROTOS := $(patsubst %,$(PROTO)/motiond/v1/%.proto,common geometry robot motion feedback)
# Chosen to compile quickly, and not to run quickly.
CXXFLAGS ?= -O0

build/example: example.cc build/generated.h
	$(CXX) -std=c++17 $(CXXFLAGS) -Ibuild -include build/generated.h $< -o $@ \
		$$(pkg-config --cflags --libs grpc++ protobuf)

# All the generated code joins one translation unit, so that gRPC's headers are read only once.
# Protobuf's lite runtime allows that.
build/generated.h: $(PROTOS) error.proto Makefile
	rm -rf build && mkdir build
	protoc -I$(PROTO) -I. --cpp_out=lite:build $(PROTOS) error.proto
	protoc -I$(PROTO) --grpc_out=build --plugin=protoc-gen-grpc=$$(command -v grpc_cpp_plugin) $(PROTOS)
	cd build && printf '#include "%s"\n' error.pb.cc motiond/v1/*.cc > generated.h
