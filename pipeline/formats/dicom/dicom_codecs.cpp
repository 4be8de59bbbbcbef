#include "pipeline/formats/dicom/dicom_codecs.hpp"

#include <algorithm>
#include <vector>

#include "pipeline/formats/stack/binary_file.hpp"
#include "pipeline/formats/stack/stack.hpp"
#include "pipeline/video/coded_stream.hpp"
#include "pipeline/video/libav.hpp"
#include "pipeline/video/libav_log.hpp"

extern "C" {
#include <libavutil/pixdesc.h>
}

namespace topowatch {
namespace {

constexpr const char* kUndecodable =
    "its pixels are damaged, or compressed in an unusual way; unpack them with GDCM: gdcmconv "
    "--raw IN OUT";

// libav's JPEG decoder also knows JPEG-LS and lossless JPEG.
Owned<AVFrame> decode_frame(const std::string& packed, const DicomFrameShape& shape,
                            int& precision) {
  LibavMessages messages{.input = "DICOM"};
  const LibavListener listener(messages);
  const AVCodec* codec = avcodec_find_decoder(
      packed.starts_with("\xff\xd8") ? AV_CODEC_ID_MJPEG : AV_CODEC_ID_JPEG2000);
  const Owned<AVCodecContext> context = own(avcodec_alloc_context3(codec));
  context->max_pixels = std::int64_t{shape.width + 128} * (shape.height + 128);
  Owned<AVFrame> frame = own(av_frame_alloc());
  if (decode_still(*context, packed, *frame) < 0 || frame->width != shape.width ||
      frame->height != shape.height) {
    throw StackError(kUndecodable);
  }
  precision = context->bits_per_raw_sample;
  return frame;
}

// The first component's depth and sign follow the 42 bytes that begin a code stream.
bool is_signed_jpeg2000(std::string_view packed) {
  const std::size_t start =
      packed.starts_with("\xff\xd8") ? packed.size() : packed.find("\xff\x4f\xff\x51");
  return start < packed.size() && start + 42 < packed.size() && (packed[start + 42] & 0x80) != 0;
}

}  // namespace

// After a table of where they start, one PackBits segment for each byte of each sample, the highest
// byte first.
void unpack_dicom_runs(std::string_view packed, const DicomFrameShape& shape,
                       std::span<std::uint32_t> words) {
  const std::size_t bytes = shape.bits / 8, segments = bytes * shape.samples;
  if (packed.size() < 64 || segments > 15 || integer_in(packed.substr(0, 4)) != segments)
    throw StackError(kUndecodable);
  std::ranges::fill(words, 0);
  for (std::size_t segment = 0; segment < segments; ++segment) {
    std::size_t at = integer_in(packed.substr(4 + 4 * segment, 4));
    for (std::size_t word = segment / bytes; word < words.size();) {
      if (at + 1 >= packed.size()) throw StackError(kUndecodable);
      const int code = static_cast<std::uint8_t>(packed[at++]);
      const bool literal = code < 128;
      if (code == 128) continue;
      const std::size_t count = literal ? code + 1 : 257 - code;
      if (literal && at + count > packed.size()) throw StackError(kUndecodable);
      for (std::size_t i = 0; i < count && word < words.size(); ++i, word += shape.samples) {
        words[word] = words[word] << 8 | static_cast<std::uint8_t>(packed[literal ? at + i : at]);
      }
      at += literal ? count : 1;
    }
  }
}

bool decode_dicom_picture(const std::string& packed, const DicomFrameShape& shape,
                          std::span<std::uint32_t> words) {
  int precision = 0;
  const Owned<AVFrame> frame = decode_frame(packed, shape, precision);
  const AVPixFmtDescriptor& format =
      *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame->format));
  if (format.nb_components < shape.samples) throw StackError(kUndecodable);
  const bool rgb = (format.flags & AV_PIX_FMT_FLAG_RGB) != 0;
  // libav moves the values up to fill their words, and shifts signed ones to be positive.
  const int depth = format.comp[0].depth, used = precision > 0 ? std::min(precision, depth) : depth;
  const std::uint32_t middle = shape.is_signed && is_signed_jpeg2000(packed) ? 1U << (used - 1) : 0;
  std::vector<std::uint16_t> row(shape.width);
  for (int sample = 0; sample < shape.samples; ++sample) {
    const int across = rgb || sample == 0 ? 0 : format.log2_chroma_w,
              down = rgb || sample == 0 ? 0 : format.log2_chroma_h;
    for (int y = 0; y < shape.height; ++y) {
      av_read_image_line(row.data(), const_cast<const std::uint8_t**>(frame->data), frame->linesize,
                         &format, 0, y >> down, sample, ((shape.width - 1) >> across) + 1, 0);
      for (int x = 0; x < shape.width; ++x) {
        words[(std::size_t{1} * y * shape.width + x) * shape.samples + sample] =
            (row[x >> across] >> (depth - used)) - middle;
      }
    }
  }
  // Only chroma is ever subsampled, whatever the file says.
  return !rgb && (!shape.said_to_be_rgb || format.log2_chroma_w > 0);
}

bool starts_dicom_picture(std::string_view fragment) {
  return fragment.starts_with("\xff\xd8\xff") || fragment.starts_with("\xff\x4f\xff\x51") ||
         fragment.find("jP  ") == 4;
}

}  // namespace topowatch
