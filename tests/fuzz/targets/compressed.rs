//! Any bytes decompress to the same text and error on one thread, and from guessed starts on several.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use fastrand::Rng;
use opg_runtime::Parser;
use opg_tests::packing::unpack;
use opg_tests::readers::Trickle;

static PARSERS: LazyLock<[Parser<()>; 2]> =
    LazyLock::new(|| [1, 3].map(|it| Parser::new().threads(it)));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [one, several] = &*PARSERS;
    // A run of members is guessed only after a kilobyte, so the input is also tried many times over.
    for bytes in [data.to_vec(), data.repeat(4000 / (data.len() + 200))] {
        let alone = unpack(Cursor::new(bytes.clone()), one);
        assert!(
            unpack(Trickle::new(&bytes, &mut Rng::with_seed(bytes.len() as u64)), one) == alone
        );
        assert!(unpack(Cursor::new(bytes), several) == alone);
    }
});
