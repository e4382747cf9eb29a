/// An `until` function: the opening's last digit says how many bytes follow.
pub fn counted<T: AsRef<[u8]> + ?Sized>(opening: &T, rest: &T) -> Option<usize> {
    let count = usize::from(opening.as_ref().last()? % 16);
    (count <= rest.as_ref().len()).then_some(count)
}
