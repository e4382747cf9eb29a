use std::sync::Mutex;

opg_runtime::grammar! {
    grammar Words -> File;
    token WORD = r"[a-z]+";
    rule File { yield WORD* % "," }
}

fn from_for_each() {
    let mut kept = Vec::new();
    let _ = Words::parser().read("a").for_each(|word, _| word.map(|it| kept.push(it)));
}

fn into_the_state_of_fold() {
    let _ = Words::parser().read("a").fold(
        Vec::<&str>::new,
        |kept, word, _| word.map(|it| kept.push(it)),
        |kept, other| kept.extend(other),
    );
}

fn as_the_error_of_fold() {
    let _ = Words::parser().read("a").fold(|| (), |(), word, _| Err(word), |(), ()| {});
}

fn as_the_result_of_map() {
    let _ = Words::parser().read("a").map_batches(
        |batch| {
            let mut kept = Vec::new();
            batch.for_each(|word, _| word.map(|it| kept.push(it))).map(|()| kept)
        },
        |_| Ok(()),
    );
}

fn a_place() {
    let kept = Mutex::new(None);
    let _ = Words::parser().read("a").for_each(|word, place| {
        *kept.lock().unwrap() = Some(place);
        word.map(drop)
    });
}

fn main() {
    from_for_each();
    into_the_state_of_fold();
    as_the_error_of_fold();
    as_the_result_of_map();
    a_place();
}
