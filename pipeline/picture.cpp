#include "pipeline/picture.hpp"
