/// What an arm's action makes of its arguments. A fallible one refuses some spans.
pub fn arm_value(
    arm: usize,
    arguments: &[String],
    span: &std::ops::Range<usize>,
    is_fallible: bool,
) -> Result<String, String> {
    // Past its start, a long text is refused more rarely, or no parse would get far.
    let is_strict = span.end < 40 || span.end.is_multiple_of(5);
    if is_fallible && is_strict && (span.start * 7 + span.end) % 11 == 3 {
        return Err(format!("arm {arm} refuses"));
    }
    Ok(format!("{arm}@{span:?}({})", arguments.join(" ")))
}
