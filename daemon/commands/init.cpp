#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iomanip>
#include <iostream>
#include <memory>
#include <system_error>

#include "base/file.hpp"
#include "base/text.hpp"
#include "config/config.hpp"
#include "config/http_section.hpp"
#include "daemon/commands/command_line.hpp"
#include "daemon/commands/setup/setup.hpp"
#include "daemon/sinks/delivery/http_client.hpp"
#include "pipeline/source/address.hpp"

namespace topowatch {
namespace {

struct InitArguments {
  std::vector<std::string> cameras;
  std::string config = "topowatch.yaml";
  std::string from;
  bool add = false;
  FirstConfigOptions options;
};

// A password that is typed here stays out of the shell's history.
void ask_for_password(SourceOptions& source) {
  const Address address = parse_address(source);
  if (address.username.empty() || !address.password.empty() || !isatty(STDIN_FILENO)) return;
  if (const char* typed = getpass(("Password for " + printable(address.shown) + ": ").c_str()))
    source.password = typed;
}

void show_trial(const CameraTrial& trial) {
  std::cout << (trial.works() ? "ok      " : "FAILED  ") << printable(trial.name) << ": "
            << printable(trial.finding) << '\n';
  for (const Flaw flaw : trial.flaws) std::cout << "        " << advice_on(flaw) << '\n';
  if (isatty(STDOUT_FILENO) && !std::getenv("NO_COLOR") && trial.works())
    std::cout << picture_as_text(trial.picture);
}

// A server that is down now may be up later, so a failure is reported but does not stop init.
void try_phone(const std::string& topic_url) {
  try {
    HttpClient client({.url = topic_url});
    client.require_taken(
        client.post({{"Title", "topowatch: a test"}, {"Content-Type", "text/plain"}},
                    "Alerts will come here.", {}));
    std::cout << "ok      ntfy: a test message is on its way to your phone\n";
  } catch (const std::runtime_error& failure) {
    std::cout << "FAILED  ntfy: " << printable(failure.what()) << '\n';
  }
}

// Always makes a new folder, since an existing one may hold the only copy of a password.
std::filesystem::path make_private_folder(const std::filesystem::path& config) {
  for (int number = 1;; ++number) {
    std::filesystem::path folder = config;
    folder.replace_extension(number == 1 ? ".private" : ".private" + std::to_string(number));
    if (folder == config) continue;
    if (mkdir(folder.c_str(), S_IRWXU) == 0) return folder;
    if (errno != EEXIST)
      throw std::system_error(errno, std::generic_category(), "cannot make " + folder.string());
  }
}

void write_new_file(const std::filesystem::path& path, const std::string& bytes) {
  File(path, O_WRONLY | O_CREAT | O_EXCL).write(0, bytes);
}

void write_private_files(const std::filesystem::path& folder, const FirstConfig& config) {
  for (const auto& [name, bytes] : config.files) {
    if (name == ".gitignore" && std::filesystem::exists(folder / name)) continue;
    write_new_file(folder / name, bytes);
    std::filesystem::permissions(folder / name, std::filesystem::perms(S_IRUSR | S_IWUSR));
  }
}

// Gives the private folder.
std::filesystem::path write_first_config(const InitArguments& given,
                                         const std::vector<CameraTrial>& trials) {
  std::filesystem::create_directories(std::filesystem::absolute(given.config).parent_path());
  std::filesystem::path folder = make_private_folder(given.config);
  const FirstConfig config = first_config(trials, given.options, folder.filename());
  write_private_files(folder, config);
  write_new_file(given.config, config.yaml);
  return folder;
}

void add_to_config(const InitArguments& given, const std::vector<CameraTrial>& trials) {
  std::filesystem::path folder = std::filesystem::path(given.config).replace_extension(".private");
  FirstConfig config = extended_config(given.config, trials, folder.filename());
  const auto is_taken = [&](const auto& file) {
    return file.first != ".gitignore" && std::filesystem::exists(folder / file.first);
  };
  if (!std::filesystem::is_directory(folder) || std::ranges::any_of(config.files, is_taken)) {
    folder = make_private_folder(given.config);
    config = extended_config(given.config, trials, folder.filename());
  }
  write_private_files(folder, config);
  write_atomically(std::filesystem::canonical(given.config), config.yaml, FileAccess::kept);
  std::cout << "\nAdded " << count_of(std::ssize(trials), "camera") << " to " << given.config
            << ". Their secrets and pictures are in " << folder.string()
            << "/.\nReload the daemon to have them watched.\n";
}

// Imported cameras that the configuration already has are skipped, so an import can be repeated.
std::vector<CameraTrial> cameras_to_try(const InitArguments& given) {
  std::set<std::string> taken;
  for (const RosterEntry& source : given.add ? load_roster(given.config) : Roster())
    taken.insert(source.name);
  std::vector<CameraTrial> trials = read_cameras(given.cameras);
  CameraImport imported = given.from.empty() ? CameraImport() : import_cameras(given.from);
  for (CameraTrial& camera : imported.cameras) {
    if (taken.contains(camera.name)) {
      imported.unusable.push_back(camera.name + ": " + given.config + " has it already");
    } else {
      trials.push_back(std::move(camera));
    }
  }
  for (const std::string& why : imported.unusable)
    std::cout << "skipped " << printable(why) << '\n';
  if (trials.empty())
    throw std::runtime_error("no camera of " + given.from + " can be used, so nothing was written");
  name_cameras(trials, std::move(taken));
  return trials;
}

void say_what_follows(const InitArguments& given, const HttpOptions& http,
                      const std::filesystem::path& folder) {
  const bool everywhere = is_any_address(http.address);
  std::cout << "\nWrote " << given.config
            << ". Its secrets, and a picture from each camera, are in " << folder.string()
            << "/.\nTo start watching, run\n\n    " << program_invocation_name << " run --config "
            << given.config << "\n\nand open "
            << origin_at(everywhere ? "THIS-MACHINE" : http.address, http.port)
            << "/. Its buttons ask for a token: paste the one in\n"
            << (folder / "operator_token").string() << ".\n";
  if (given.options.ntfy_url.empty() || !(everywhere || is_loopback_address(http.address))) return;
  const std::string port = std::to_string(http.port);
  std::cout << "\nA tap on a message does not open the page on your phone yet. For that, set these "
               "under\n'http:' in "
            << given.config << ", with this machine's address from `hostname -I`:\n\n"
            << "  listen: \"0.0.0.0:" << port << "\"\n"
            << "  public_url: \"http://ADDRESS:" << port << "\"\n"
            << "  token: {file: " << std::quoted((folder.filename() / "token").string()) << "}\n\n"
            << "The phone must be on the same network, and asks for either token once.\n";
}

void init(const InitArguments& given) {
  if (given.cameras.empty() && given.from.empty())
    throw std::invalid_argument("a URL is required, or --from FILE; see --help");
  if (given.add &&
      (!given.options.ntfy_url.empty() || given.options.listen != FirstConfigOptions().listen))
    throw std::invalid_argument("--add adds only cameras; leave out --ntfy and --listen");
  if (!given.add && std::filesystem::exists(std::filesystem::symlink_status(given.config))) {
    throw std::invalid_argument(
        given.config +
        " exists already, and is left as it is; add to it with --add, or name "
        "another file with --config");
  }
  const HttpOptions http = validate(given.options);
  std::vector<CameraTrial> trials = cameras_to_try(given);
  for (CameraTrial& trial : trials) ask_for_password(trial.source);
  std::signal(SIGPIPE, SIG_IGN);
  try_cameras(trials);
  std::ranges::for_each(trials, show_trial);
  const auto working = std::ranges::count_if(trials, &CameraTrial::works);
  if (working == 0) throw std::runtime_error("no camera gave a picture, so nothing was written");
  if (!given.options.ntfy_url.empty()) try_phone(given.options.ntfy_url);
  if (given.add) add_to_config(given, trials);
  if (!given.add) say_what_follows(given, http, write_first_config(given, trials));
  if (working < std::ssize(trials)) {
    throw std::runtime_error(count_of(std::ssize(trials) - working, "camera") +
                             " failed, and got 'enabled: false' in " + given.config);
  }
}

}  // namespace

Command init_command() {
  const auto given = std::make_shared<InitArguments>();
  return {
      .name = "init",
      .help = "Try each camera, and write a configuration that works",
      .arguments =
          {{"URL", &given->cameras,
            "Each camera, as URL or NAME=URL; demo:live is a test camera. For "
            "USER@HOST without a password, it asks for one"},
           {"--from", &given->from,
            "Take the cameras from Frigate's or go2rtc's YAML, or from a table with name and url, "
            "and perhaps site, username and password"},
           {"--add", &given->add, "Add them to a configuration that exists"},
           {"--config", &given->config, "The file to write, which must be new without --add"},
           {"--ntfy", &given->options.ntfy_url,
            "Send a test message, and later the alerts, to a phone through this ntfy topic's URL"},
           {"--listen", &given->options.listen,
            "The page's address; 0.0.0.0:8765 opens it to other machines, behind a token"}},
      .run = [given] { init(*given); }};
}

}  // namespace topowatch
