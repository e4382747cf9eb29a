//! Parts for a grammar in another crate to use.

mod private {
    opg_runtime::grammar_part! {
        pub(crate) part digits;
        let DIGITS = r"[0-9]+";
    }
}

opg_runtime::grammar_part! {
    /// `LENGTH`, which is written as `12m`.
    pub part lengths;
    use private::digits;
    token LENGTH: crate::parts::Metres = r"(?&DIGITS)m" =>? crate::parts::metres;
    // A condition counts where the part is defined. This one holds in the suite, which uses the part.
    #[cfg(not(test))]
    rule Lengths -> Vec<crate::parts::Metres> { LENGTH+ % "+" }
}

/// The value of a `LENGTH`.
#[derive(Debug, PartialEq)]
pub struct Metres(pub u32);

/// Reads a `LENGTH`.
pub fn metres(text: &str) -> Result<Metres, std::num::ParseIntError> {
    text.trim_end_matches('m').parse().map(Metres)
}
