#pragma once

#include <string>

namespace topowatch {

// A NumPy array is read out of order and more than once, which a pipe does not allow. If `url` is a
// pipe that holds one, it is copied to a scratch file, which becomes standard input and `url` "-".
// Any other pipe keeps all its bytes. Throws InputError.
void unpipe_array(std::string& url);

}  // namespace topowatch
