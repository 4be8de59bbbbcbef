#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <sstream>
#include <stop_token>
#include <string>
#include <system_error>
#include <vector>

#include "base/clock.hpp"
#include "base/text.hpp"
#include "daemon/sinks/delivery/sink.hpp"

namespace topowatch {
namespace {

struct ProgramOptions {
  std::vector<std::string> words;  // the program and its arguments
  std::vector<std::pair<std::string, std::string>> environment;
  std::filesystem::path folder;  // where it runs
  double timeout_seconds = 30;
  bool operator==(const ProgramOptions&) const = default;
};

constexpr std::size_t kKeptOutput = 2000;

[[noreturn]] void fail(int error, const std::string& action) {
  throw std::system_error(error, std::generic_category(), "cannot " + action);
}

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() { reset(); }

  [[nodiscard]] int get() const { return number_; }
  void reset() {
    if (number_ >= 0) close(number_);
    number_ = -1;
  }

 private:
  int number_;
};

std::vector<char*> pointers_to(const std::vector<std::string>& words) {
  std::vector<char*> pointers(words.size() + 1, nullptr);
  for (std::size_t i = 0; i < words.size(); ++i) pointers[i] = const_cast<char*>(words[i].c_str());
  return pointers;
}

// `variables` are NAME=value, and it gets no others.
pid_t spawn(const std::filesystem::path& file, const ProgramOptions& options,
            const std::vector<std::string>& variables, int input, int output) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
  // The libraries open their sockets without close-on-exec.
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawn_file_actions_addchdir_np(&files, options.folder.c_str());

  // The daemon blocks and ignores signals, which a child would inherit.
  sigset_t none, all;
  sigemptyset(&none);
  sigfillset(&all);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  pid_t child = 0;
  const int error = posix_spawn(&child, file.c_str(), &files, &attributes,
                                pointers_to(options.words).data(), pointers_to(variables).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) fail(error, "run " + file.string());
  return child;
}

// Once the pipe has ended, this only waits.
void collect_output(Descriptor& pipe, int milliseconds, std::string& output) {
  pollfd readable{.fd = pipe.get(), .events = POLLIN};
  if (poll(&readable, 1, milliseconds) <= 0) return;
  std::array<char, 1 << 16> buffer;
  const ssize_t count = read(pipe.get(), buffer.data(), buffer.size());
  if (count <= 0) return pipe.reset();
  output.append(buffer.data(), std::min<std::size_t>(count, kKeptOutput - output.size()));
}

bool is_program(const std::filesystem::path& file) {
  std::error_code unseen;
  return std::filesystem::is_regular_file(file, unseen) && access(file.c_str(), X_OK) == 0;
}

std::string ending_of(std::optional<int> wait_status) {
  if (!wait_status) return "ran past its time limit and was killed";
  const int status = *wait_status;
  return WIFEXITED(status) ? "ended with status " + std::to_string(WEXITSTATUS(status))
                           : "died of signal " + std::to_string(WTERMSIG(status));
}

class CommandSink : public Sink {
 public:
  // The daemon's own environment holds secrets, so only harmless variables are handed on.
  CommandSink(ProgramOptions options, const SinkContext& context) : options_(std::move(options)) {
    environment_["PATH"] = "/usr/local/bin:/usr/bin:/bin";
    for (const char* name : {"PATH", "HOME", "LANG", "LC_ALL", "TZ", "TMPDIR"}) {
      if (const char* value = std::getenv(name)) environment_[name] = value;
    }
    environment_["TOPOWATCH_STATE_DIR"] = context.state_dir;
    for (const auto& [name, value] : options_.environment) environment_[name] = value;
  }

  // At the time limit or a stop, kills the child with all that it started.
  void deliver(const Alert& alert, const std::stop_token& stop) override {
    const std::filesystem::path program = find_program();
    std::vector<std::string> variables;
    variables.reserve(environment_.size());
    for (const auto& [name, value] : environment_)
      variables.emplace_back(name).append("=") += value;
    // A file in memory, where a pipe would stall on a child that does not read.
    const Descriptor input(memfd_create("alert", MFD_CLOEXEC));
    const std::string text = alert.line + "\n";
    if (input.get() < 0 || pwrite(input.get(), text.data(), text.size(), 0) != std::ssize(text)) {
      fail(errno, "store the command's input");
    }
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail(errno, "open a pipe");
    Descriptor reading(ends[0]), writing(ends[1]);
    const pid_t child = spawn(program, options_, variables, input.get(), writing.get());
    writing.reset();

    std::optional<int> wait_status;
    std::string output;  // the first lines of standard output and error
    const Clock::time_point deadline = deadline_in(options_.timeout_seconds);
    while (!wait_status && !stop.stop_requested() && Clock::now() < deadline) {
      collect_output(reading, 10, output);
      if (int status = 0; waitpid(child, &status, WNOHANG) == child) wait_status = status;
    }
    if (wait_status == 0) return;
    if (!wait_status) {
      kill(-child, SIGKILL);
      kill(child, SIGKILL);  // it may have left its group
      waitpid(child, nullptr, 0);
    }
    collect_output(reading, 0, output);
    // Half a line could hold half a secret, which the log would not recognise.
    if (output.size() == kKeptOutput) output.erase(output.rfind('\n') + 1);
    output.erase(output.find_last_not_of('\n') + 1);
    throw std::runtime_error(options_.words.front() + " " + ending_of(wait_status) +
                             (output.empty() ? "" : ": " + output));
  }

  std::string check() override { return find_program().string() + " can be run"; }

 private:
  [[nodiscard]] std::filesystem::path find_program() const {
    const std::string& name = options_.words.front();
    if (name.find('/') != std::string::npos) {
      if (is_program(name)) return name;
      throw std::runtime_error(name + " is missing, or not executable for this user");
    }
    std::istringstream folders(environment_.at("PATH"));
    for (std::string folder; std::getline(folders, folder, ':');) {
      std::filesystem::path file = std::filesystem::path(folder) / name;
      if (file.is_absolute() && is_program(file)) return file;
    }
    throw std::runtime_error("there is no program " + name + " in PATH; give its whole path");
  }

  ProgramOptions options_;
  std::map<std::string, std::string> environment_;
};

Destination read_command(const Section& section) {
  const Setting run = section.require("run");
  ProgramOptions program{.folder = run.resolve(".")};
  for (const Setting& word : run.list()) program.words.push_back(word.text());
  if (program.words.empty()) run.fail("needs a program, such as [/usr/bin/logger, -t, topowatch]");
  std::string& name = program.words.front();
  if (!run.is_list() && name.find(' ') != std::string::npos) {
    run.fail("no shell splits this text; write a list, such as [/usr/bin/logger, -t, topowatch]");
  }
  if (name.find('/') != std::string::npos) name = run.resolve(name);
  if (const auto environment = section.find("env")) {
    for (const auto& [variable, value] : environment->entries()) {
      if (variable.empty() || !made_of(variable, "_")) {
        value.fail("a variable's name takes letters, digits and '_'");
      }
      program.environment.emplace_back(variable, read_named_value(variable, value));
    }
  }
  read_timeout(section, program.timeout_seconds);
  return Destination::of<CommandSink>(program, joined(program.words, "\n"),
                                      joined(program.words, " ") + " ");
}

}  // namespace

SinkType command_sink_type() { return {"command", {"run", "env", "timeout"}, read_command}; }

}  // namespace topowatch
