// Enables the robot, moves a joint, reads where it is, and has a goal refused.
//
//     example ADDRESS JOINT POSITION

#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <cstdlib>
#include <iostream>
#include <memory>
#include <string>

#include "error.pb.h"
#include "motiond/v1/feedback.grpc.pb.h"
#include "motiond/v1/motion.grpc.pb.h"
#include "motiond/v1/robot.grpc.pb.h"

namespace v1 = motiond::v1;

namespace {

// Each call needs a context of its own. The same owner in all makes them one client's.
std::unique_ptr<grpc::ClientContext> NewContext() {
  auto context = std::make_unique<grpc::ClientContext>();
  context->AddMetadata("motiond-owner", "example-" + std::to_string(getpid()));
  if (const char* token = std::getenv("MOTIOND_TOKEN"); token && *token) {
    context->AddMetadata("authorization", std::string("Bearer ") + token);
  }
  return context;
}

std::shared_ptr<grpc::Channel> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  // Find a frozen daemon within 4 s, use no proxy, and never send a command a second time.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 3000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// Returns why the daemon refused a call. The reason is empty if the failure is gRPC's own.
example::ErrorInfo ErrorInfoOf(const grpc::Status& status) {
  example::Status packed;
  example::ErrorInfo info;
  packed.ParseFromString(status.error_details());
  for (const auto& detail : packed.details()) {
    if (detail.type_url() == "type.googleapis.com/google.rpc.ErrorInfo") {
      info.ParseFromString(detail.value());
    }
  }
  return info;
}

void Require(const grpc::Status& status) {
  if (status.ok()) return;
  const std::string reason = ErrorInfoOf(status).reason();
  std::cerr << (reason.empty() ? "the call failed" : reason) << ": " << status.error_message()
            << '\n';
  std::exit(1);
}

// Returns when the sensor is on target. If this program dies first, the joint brakes.
grpc::Status Move(v1::MotionService::Stub& motion, const std::string& joint, double position) {
  v1::RunGoalRequest request;
  (*request.mutable_goal()->mutable_move()->mutable_positions())[joint] = position;
  const auto context = NewContext();
  const auto reports = motion.RunGoal(context.get(), request);
  for (v1::RunGoalResponse report; reports->Read(&report);) {
    std::cout << static_cast<int>(100 * report.status().progress()) << '%' << std::endl;
  }
  return reports->Finish();
}

}  // namespace

int main(int argc, char** argv) {
  char* rest = nullptr;
  const double position = argc == 4 ? std::strtod(argv[3], &rest) : 0;
  if (argc != 4 || rest == argv[3] || *rest) {
    std::cerr << "usage: example ADDRESS JOINT POSITION, with a number of radians or metres\n";
    return 2;
  }
  const std::string joint = argv[2];
  const auto channel = Connect(argv[1]);

  v1::EnableResponse enabled;
  Require(v1::RobotService::NewStub(channel)->Enable(NewContext().get(), {}, &enabled));

  const auto motion = v1::MotionService::NewStub(channel);
  Require(Move(*motion, joint, position));

  v1::GetFeedbackRequest request;
  v1::GetFeedbackResponse seen;
  request.add_joints(joint);
  Require(v1::FeedbackService::NewStub(channel)->GetFeedback(NewContext().get(), request, &seen));
  std::cout << joint << " is at " << seen.feedback().position(0) << '\n';

  // No robot has this joint, so nothing moves.
  const grpc::Status refusal = Move(*motion, "no such joint", 0);
  const example::ErrorInfo info = ErrorInfoOf(refusal);
  std::cout << "refused with " << info.reason() << ": " << refusal.error_message() << '\n';
  for (const auto& [name, value] : info.metadata()) {
    std::cout << "  " << name << " = " << value << '\n';
  }
}
