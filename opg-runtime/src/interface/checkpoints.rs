//! The methods that give checkpoints, go on from them, and guess them.

use std::io::Read;

use super::{Parser, RecordsFrom};
use crate::checkpoint::{
    Checkpoint, CheckpointError, Correction, Restored, confirm, guess_checkpoint,
};
use crate::engine::{Checkpointing, Grammar, Streaming, Yielding};
use crate::lex::Syntax;

impl<G: Yielding> RecordsFrom<'_, G> {
    /// The place after the last item that it has given, for [`Parser::resume`]. After an error of I/O
    /// or of cancelling, that is the place before the error.
    ///
    /// ```
    /// use std::io::Cursor;
    /// use opg_runtime::Checkpoint;
    ///
    /// opg_runtime::grammar! {
    ///     grammar Log -> File;
    ///     token NUMBER: u8 = r"[0-9]+" =>? str::parse;
    ///     rule File { yield (NUMBER "\n")* }
    /// }
    ///
    /// let mut records = Log::parser().records_from(Cursor::new("1\n2\nthree\n"));
    /// records.next();
    /// let saved = records.checkpoint().to_bytes();
    ///
    /// let checkpoint = Checkpoint::from_bytes(&saved)?;
    /// let mut input = Cursor::new("1\n2\nthree\n");
    /// input.set_position(checkpoint.offset());
    /// let rest = Log::parser().resume(&checkpoint, input)?;
    /// assert_eq!(Vec::from_iter(rest.map(|it| it.map_err(|it| it.line()))), [Ok(2), Err(3)]);
    /// # Ok::<(), opg_runtime::CheckpointError>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `next` has panicked.
    pub fn checkpoint(&self) -> Checkpoint
    where
        G: Checkpointing,
    {
        self.0.checkpoint(G::Actions::<'static, 'static>::default())
    }
}

impl<G: Grammar + 'static> Parser<G> {
    /// The items after `checkpoint`, with the offsets, lines and columns of the whole input. `reader`
    /// must give that input from [`Checkpoint::offset`] on.
    ///
    /// # Errors
    ///
    /// If the checkpoint is another grammar's.
    pub fn resume(
        &self,
        checkpoint: &Checkpoint,
        reader: impl Read + Send + 'static,
    ) -> Result<RecordsFrom<'static, G>, CheckpointError>
    where
        G: Checkpointing + Streaming,
        G::Context<'static, 'static>: Default,
    {
        self.resume_with(checkpoint, reader, G::Context::<'static, 'static>::default)
    }

    /// The same, calling `context` for each worker that needs one.
    ///
    /// # Errors
    ///
    /// If the checkpoint is another grammar's.
    pub fn resume_with<'c>(
        &self,
        checkpoint: &Checkpoint,
        reader: impl Read + Send + 'static,
        context: impl Fn() -> G::Context<'static, 'c> + Send + Sync + 'c,
    ) -> Result<RecordsFrom<'c, G>, CheckpointError>
    where
        G: Checkpointing + Streaming,
    {
        let tables = G::Actions::<'static, 'static>::default().tables();
        let from = Restored::new(tables, checkpoint, self.settings.max_depth)?;
        Ok(self.records_after(Some(from), Box::new(reader), context))
    }

    /// Guesses a checkpoint early in `bytes`, which start at `offset` in an input. `like` is a true
    /// checkpoint from before that, which shows what is likely to be open.
    ///
    /// A parse can be resumed from the guess, so that parts of one input are parsed at once. What it
    /// gives means nothing until one of its checkpoints is [confirmed](Self::confirm). With
    /// `speculate(false)` there is no guess.
    pub fn guess(&self, like: &Checkpoint, offset: u64, bytes: &[u8]) -> Option<Checkpoint>
    where
        G: Checkpointing,
    {
        let syntax = G::Actions::<'static, 'static>::default();
        self.settings.may_guess.then(|| guess_checkpoint(syntax, like, offset, bytes))?
    }

    /// Checks whether `guess`, from a parse that began with a [guess](Self::guess), is the same place
    /// as `truth`. If so, the records after it are right, and this corrects the errors and checkpoints.
    /// The headers that were open at the guess are still guesses; [`Batches::confirm`](crate::Batches::confirm) corrects those too.
    pub fn confirm(&self, guess: &Checkpoint, truth: &Checkpoint) -> Option<Correction>
    where
        G: Checkpointing,
    {
        confirm(G::Actions::<'static, 'static>::default(), guess, truth)
    }
}
