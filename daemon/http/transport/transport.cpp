#include "daemon/http/transport/transport.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <set>
#include <sstream>
#include <thread>

#include "base/text.hpp"

namespace topowatch::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast::http;
using Error = boost::system::error_code;
using Executor = asio::io_context::executor_type;
using Socket = asio::basic_stream_socket<asio::ip::tcp, Executor>;
using Acceptor = asio::basic_socket_acceptor<asio::ip::tcp, Executor>;
using Clock = std::chrono::steady_clock;  // Asio waits in real time
using Timer = asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, Executor>;

constexpr int kQuickThreads = 2;
constexpr int kSlowThreads = 4;
constexpr std::chrono::milliseconds kAcceptPause{200};

// Commands that the daemon runs must not inherit its sockets.
void close_on_exec(int descriptor) { ::fcntl(descriptor, F_SETFD, FD_CLOEXEC); }

Request to_request(beast::request<beast::string_body> message) {
  const std::string target(message.target());
  const std::size_t mark = target.find('?');
  Request request{.method = std::string(message.method_string()),
                  .path = target.substr(0, mark),
                  .query = mark == std::string::npos ? "" : target.substr(mark + 1),
                  .body = std::move(message.body())};
  for (const auto& field : message) {
    std::string& value = request.headers[lower_case(std::string(field.name_string()))];
    value.append(value.empty() ? "" : ", ").append(std::string(field.value()));
  }
  return request;
}

std::string head_of(const Response& response, bool keep_alive) {
  beast::response_header<> head;
  head.result(response.status);
  for (const auto& [name, value] : response.headers) head.set(name, value);
  if (!response.type.empty()) head.set(beast::field::content_type, response.type);
  if (!response.more && response.status != kNotModified) {
    head.set(beast::field::content_length, std::to_string(response.body.size()));
  }
  head.set(beast::field::connection, keep_alive ? "keep-alive" : "close");
  std::ostringstream text;
  text << head;
  return text.str();
}

std::optional<Refusal> refusal_for(const Error& error) {
  if (error == beast::error::header_limit) return Refusal(kHeadersTooLarge, "headers too large");
  if (error == beast::error::body_limit) return Refusal(kContentTooLarge, "body too large");
  const bool gone = error == beast::error::end_of_stream || error == beast::error::partial_message;
  if (gone || error.category() != Error(beast::error::bad_method).category()) return std::nullopt;
  return Refusal(kBadRequest, "this is not an HTTP/1.1 request: " + error.message());
}

}  // namespace

// Queued handlers keep connections alive, so the members that a connection uses come first.
struct Transport::State {
  TransportOptions options;
  std::set<Connection*> connections;
  asio::io_context io{1};
  Acceptor acceptor{io.get_executor()};
  Timer pause{io.get_executor()};
  asio::thread_pool quick{kQuickThreads}, slow{kSlowThreads};
  std::uint16_t port = 0;
  std::thread thread;

  void listen();
  void accept();
  bool make_room();
  [[nodiscard]] std::size_t streams() const;
};

// Lives on the socket thread, for as long as one of its operations is pending.
class Transport::Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(State& server, Socket socket)
      : server_(server),
        limits_(server.options.limits),
        socket_(std::move(socket)),
        timer_(socket_.get_executor()),
        buffer_(limits_.header_bytes + limits_.body_bytes) {
    server_.connections.insert(this);
  }
  ~Connection() { server_.connections.erase(this); }

  void read() {
    idle_since_ = Clock::now();
    close_after(limits_.request);
    head_only_ = false;
    parser_.emplace();
    parser_->header_limit(limits_.header_bytes);
    parser_->body_limit(limits_.body_bytes);
    beast::async_read(socket_, buffer_, *parser_,
                      [self = shared_from_this()](const Error& error, std::size_t) {
                        self->idle_since_ = Clock::time_point::max();
                        self->answer(error);
                      });
  }

  void refuse(const Refusal& refusal) {
    keep_alive_ = false;
    respond(server_.options.refuse(refusal));
  }

  // A stream takes the next piece only when the last has left, so a slow client costs one piece.
  void pull() {
    woken_ = true;
    if (!streaming() || busy_) return;
    woken_ = false;
    busy_ = true;
    compute(
        server_.slow, [this] { return Response{.body = response_.more()}; }, &Connection::feed);
  }

  void close() {
    Error ignored;
    socket_.close(ignored);
    timer_.cancel();
    idle_since_ = Clock::time_point::max();
  }

  [[nodiscard]] bool streaming() const { return response_.more && socket_.is_open(); }
  [[nodiscard]] Clock::time_point idle_since() const { return idle_since_; }

 private:
  using Step = void (Connection::*)();

  void answer(const Error& error) {
    if (error) {
      const auto refusal = refusal_for(error);
      return refusal ? refuse(*refusal) : close();
    }
    keep_alive_ = parser_->keep_alive();
    const Request request = to_request(parser_->release());
    head_only_ = request.method == "HEAD";
    close_after(limits_.answer);
    compute(
        server_.options.is_slow(request) ? server_.slow : server_.quick,
        [this, request] { return server_.options.answer(request); }, &Connection::respond);
  }

  void compute(asio::thread_pool& pool, std::function<Response()> job,
               void (Connection::*then)(Response)) {
    asio::post(pool, [self = shared_from_this(), job = std::move(job), then]() mutable {
      std::optional<Response> made;
      try {
        made = job();
      } catch (const std::exception&) {
        made.reset();  // there is nothing to say, so the client is dropped and may try again
      }
      asio::io_context& io = self->server_.io;
      asio::post(io, [owner = std::move(self), made = std::move(made), then]() mutable {
        made ? ((*owner).*then)(std::move(*made)) : owner->close();
      });
    });
  }

  void respond(Response response) {
    if (response.more && server_.streams() >= limits_.streams) {
      return refuse(Refusal(kUnavailable, "too many event streams are open"));
    }
    keep_alive_ = keep_alive_ && !response.more;
    head_ = head_of(response, keep_alive_);
    response_ = head_only_ ? Response() : std::move(response);
    if (response_.more) return write(&Connection::begin_stream);
    write(keep_alive_ ? &Connection::read : &Connection::finish);
  }

  void write(Step then) {
    busy_ = true;
    close_after(limits_.answer);
    const std::array<asio::const_buffer, 2> parts{asio::buffer(head_),
                                                  asio::buffer(response_.body)};
    asio::async_write(socket_, parts,
                      [self = shared_from_this(), then](const Error& error, std::size_t) {
                        self->busy_ = false;
                        self->head_.clear();
                        std::string().swap(self->response_.body);
                        error ? self->close() : ((*self).*then)();
                      });
  }

  void begin_stream() {
    discard_input();
    pull();
  }

  void feed(Response piece) {
    busy_ = false;
    response_.body = std::move(piece.body);
    if (!response_.body.empty()) return write(&Connection::pull);
    after(limits_.heartbeat, &Connection::beat);
    if (woken_) pull();
  }

  void beat() {
    if (!busy_) feed({.body = ":\n\n"});
  }

  // Closing with input unread would reset the connection, and the client could lose the answer.
  void finish() {
    Error ignored;
    socket_.shutdown(Socket::shutdown_send, ignored);
    idle_since_ = Clock::now();
    close_after(limits_.request);
    discard_input();
  }

  void discard_input() {
    buffer_.clear();
    socket_.async_read_some(buffer_.prepare(limits_.body_bytes),
                            [self = shared_from_this()](const Error& error, std::size_t) {
                              error ? self->close() : self->discard_input();
                            });
  }

  void close_after(Clock::duration wait) { after(wait, &Connection::close); }

  void after(Clock::duration wait, Step step) {
    timer_.expires_after(wait);
    timer_.async_wait([weak = weak_from_this(), step](const Error& cancelled) {
      const auto self = weak.lock();
      if (self && !cancelled && self->timer_.expiry() <= Clock::now()) ((*self).*step)();
    });
  }

  State& server_;
  const Limits& limits_;
  Socket socket_;
  Timer timer_;
  boost::beast::flat_buffer buffer_;
  std::optional<beast::request_parser<beast::string_body>> parser_;
  std::string head_;
  Response response_;
  Clock::time_point idle_since_ = Clock::time_point::max();
  bool keep_alive_ = false, head_only_ = false, busy_ = false, woken_ = false;
};

void Transport::State::listen() {
  const asio::ip::tcp::endpoint endpoint(asio::ip::make_address(options.address), options.port);
  acceptor.open(endpoint.protocol());
  close_on_exec(acceptor.native_handle());
  acceptor.set_option(Acceptor::reuse_address(true));
  acceptor.bind(endpoint);
  acceptor.listen();
  port = acceptor.local_endpoint().port();
}

void Transport::State::accept() {
  acceptor.async_accept([this](const Error& error, Socket socket) {
    if (error) {  // out of descriptors, most likely: trying again at once would spin
      pause.expires_after(kAcceptPause);
      return pause.async_wait([this](const Error&) { accept(); });
    }
    close_on_exec(socket.native_handle());
    Error ignored;
    socket.set_option(asio::ip::tcp::no_delay(true), ignored);
    if (make_room()) std::make_shared<Connection>(*this, std::move(socket))->read();
    accept();
  });
}

bool Transport::State::make_room() {
  if (connections.size() < options.limits.connections) return true;
  Connection* idlest = *std::ranges::min_element(connections, {}, &Connection::idle_since);
  if (idlest->idle_since() == Clock::time_point::max()) return false;
  idlest->close();
  connections.erase(idlest);
  return true;
}

std::size_t Transport::State::streams() const {
  return std::ranges::count_if(connections, &Connection::streaming);
}

Transport::Transport(TransportOptions options) : state_(std::make_unique<State>()) {
  state_->options = std::move(options);
  try {
    state_->listen();
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error("cannot listen on " + state_->options.address + ", port " +
                             std::to_string(state_->options.port) + ": " + error.code().message() +
                             "; choose another address or port in http.listen");
  }
  state_->accept();
  state_->thread = std::thread([&io = state_->io] { io.run(); });
}

Transport::~Transport() {
  state_->io.stop();
  state_->thread.join();
  for (asio::thread_pool* pool : {&state_->quick, &state_->slow}) pool->stop();
  for (asio::thread_pool* pool : {&state_->quick, &state_->slow}) pool->join();
}

std::uint16_t Transport::port() const { return state_->port; }

void Transport::wake_streams() {
  asio::post(state_->io, [state = state_.get()] {
    for (Connection* connection : state->connections) connection->pull();
  });
}

}  // namespace topowatch::http
