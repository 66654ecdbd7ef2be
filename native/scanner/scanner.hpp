// Reads numbers from the text of a model file. It stops before anything that it cannot take, and leaves
// it to the caller to say what is wrong there.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <string_view>

#include "decimal.hpp"

namespace symfold {

class Scanner {
 public:
  // `gaps` lists what may stand between tokens besides white space: '#' and '%' begin a comment that runs
  // to the end of its line, '/' stands for C and C++ comments, and any other character for itself.
  Scanner(std::string_view text, size_t start, std::string_view gaps)
      : begin_(text.data()), at_(begin_ + std::min(start, text.size())), end_(begin_ + text.size()) {
    for (unsigned char c : std::string_view(";(){}|\"")) kinds_[c] = Mark;
    for (unsigned char c : std::string_view(" \t\n\r\f\v")) kinds_[c] = Space;
    for (unsigned char c : gaps) kinds_[c] = c == '#' || c == '%' ? LineComment : c == '/' ? Slash : Space;
  }

  size_t position() const { return size_t(at_ - begin_); }
  void rewind(size_t position) { at_ = begin_ + position; }

  // Where the first number stands that was too small for a double, or -1.
  int64_t underflow() const { return underflow_; }

  // A whole number, zero or more.
  bool take(int64_t& out) {
    skip_gaps();
    const char* digits = at_ + (at_ != end_ && *at_ == '+');
    if (digits == end_ || !is_digit(*digits)) return false;
    int64_t value = 0;
    const auto [stop, error] = std::from_chars(digits, end_, value);
    if (error != std::errc() || !ends_token(stop)) return false;
    at_ = stop;
    out = value;
    return true;
  }

  // A potential: finite, and not below zero.
  bool take(double& out) {
    skip_gaps();
    if (at_ == end_) return false;
    const bool negative = *at_ == '-';
    const Decimal number = unsigned_decimal(at_ + (negative || *at_ == '+'), end_);
    if (!number.end || !ends_token(number.end) || std::isinf(number.value)) return false;
    if (negative && (number.value != 0 || number.underflow)) return false;
    if (number.underflow && underflow_ < 0) underflow_ = int64_t(position());
    at_ = number.end;
    out = negative ? -0.0 : number.value;
    return true;
  }

  // A bare word, or what stands between double quotes on one line.
  bool take(std::string_view& out) {
    skip_gaps();
    const bool quoted = at_ != end_ && *at_ == '"';
    const char* first = at_ + quoted;
    const char* last = first;
    while (quoted ? last != end_ && *last != '"' && *last != '\n' : !ends_token(last)) ++last;
    if (quoted ? last == end_ || *last != '"' : last == first) return false;
    at_ = last + quoted;
    out = {first, size_t(last - first)};
    return true;
  }

  bool take_mark(char mark) {
    skip_gaps();
    if (at_ == end_ || *at_ != mark) return false;
    ++at_;
    return true;
  }

  // Up to `count` numbers; returns how many there were.
  template <class T>
  size_t take_many(T* out, size_t count) {
    size_t done = 0;
    while (done < count && take(out[done])) ++done;
    return done;
  }

 private:
  enum Kind : unsigned char { Word, Space, Mark, LineComment, Slash };

  Kind kind(const char* at) const { return kinds_[static_cast<unsigned char>(*at)]; }
  bool second_is(const char* at, char c) const { return end_ - at > 1 && at[1] == c; }

  bool ends_token(const char* at) const {
    if (at == end_) return true;
    return kind(at) == Slash ? second_is(at, '/') || second_is(at, '*') : kind(at) != Word;
  }

  void skip_gaps() {
    while (at_ != end_) {
      const Kind next = kind(at_);
      if (next == Space) {
        ++at_;
      } else if (next == LineComment || (next == Slash && second_is(at_, '/'))) {
        at_ = std::find(at_, end_, '\n');
      } else if (next == Slash && second_is(at_, '*')) {
        const size_t close = std::string_view(at_, size_t(end_ - at_)).find("*/", 2);
        if (close == std::string_view::npos) return;
        at_ += close + 2;
      } else {
        return;
      }
    }
  }

  const char *begin_, *at_, *end_;
  int64_t underflow_ = -1;
  std::array<Kind, 256> kinds_{};
};

}  // namespace symfold
