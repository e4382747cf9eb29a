//! Compressing in each format that a source reads, and decompressing again.

use std::io::Read;

use opg_runtime::Parser;
use opg_runtime::source::{Encoding, Source};

pub fn pack(format: &str, bytes: &[u8]) -> Vec<u8> {
    let mut encoder: Box<dyn Read> = match format {
        "gzip" => Box::new(flate2::read::GzEncoder::new(bytes, Default::default())),
        "bzip2" => Box::new(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
        "xz" => Box::new(liblzma::read::XzEncoder::new(bytes, 0)),
        _ => {
            let mut encoder = zstd::stream::read::Encoder::new(bytes, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            Box::new(encoder)
        }
    };
    let mut packed = Vec::new();
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

pub const FORMATS: [&str; 4] = ["gzip", "bzip2", "xz", "zstd"];

/// What `Source::decompress` makes of `reader` on the threads of `parser`: the bytes, and any error.
pub fn unpack(
    reader: impl Read + Send + 'static,
    parser: &Parser<()>,
) -> (Vec<u8>, Option<String>) {
    let mut bytes = Vec::new();
    let result = Source::decompress(reader).and_then(|mut source| {
        source.set_encoding(Encoding::UTF_8);
        source.decompress_on(parser);
        source.into_reader().read_to_end(&mut bytes)
    });
    (bytes, result.err().map(|it| it.to_string()))
}
