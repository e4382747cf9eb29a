//! Writing Arrow batches as Parquet, with the encoding on many threads. Nothing here depends on the grammar.
//!
//! A batch is far too small for a row group. But a column of a row group is only a run of pages, and
//! without a dictionary each page stands alone. So workers encode pages, and one thread joins them.

use std::fs::File;
use std::io::BufWriter;
use std::mem;

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;

use crate::Failure;

/// A row group ends with the batch that gives it this many bytes before compression. It is held in memory.
const ROW_GROUP_BYTES: i64 = 64 << 20;

/// One batch, encoded as a small Parquet file.
pub struct Pages {
    bytes: Vec<u8>,
    metadata: ParquetMetaData,
}

impl Pages {
    pub fn encode(batch: &RecordBatch) -> Result<Self, Failure> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .build();
        let mut bytes = Vec::new();
        let mut writer = ArrowWriter::try_new(&mut bytes, batch.schema(), Some(properties))?;
        writer.write(batch)?;
        let metadata = writer.close()?;
        bytes.shrink_to_fit();
        Ok(Self { bytes, metadata })
    }
}

/// Joins the pages of batches, which all have one schema, into row groups.
pub struct Appender {
    /// The file, until the first batch gives the schema for the writer.
    file: Option<File>,
    writer: Option<SerializedFileWriter<BufWriter<File>>>,
    waiting: Vec<Pages>,
    waiting_bytes: i64,
    /// The pages of one column. Fresh memory for each would take most of the appender's time.
    joined: Vec<u8>,
}

impl Appender {
    pub fn new(file: File) -> Self {
        Self {
            file: Some(file),
            writer: None,
            waiting: Vec::new(),
            waiting_bytes: 0,
            joined: Vec::new(),
        }
    }

    pub fn append(&mut self, pages: Pages) -> Result<(), Failure> {
        if let Some(file) = self.file.take() {
            let schema = pages.metadata.file_metadata().schema_descr().root_schema_ptr();
            let file = BufWriter::with_capacity(256 << 10, file);
            self.writer = Some(SerializedFileWriter::new(file, schema, Default::default())?);
        }
        self.waiting_bytes +=
            pages.metadata.row_groups().iter().map(|it| it.total_byte_size()).sum::<i64>();
        self.waiting.push(pages);
        if self.waiting_bytes >= ROW_GROUP_BYTES { self.write_row_group() } else { Ok(()) }
    }

    /// Ends the file, and gives its number of rows.
    pub fn finish(mut self) -> Result<i64, Failure> {
        self.write_row_group()?;
        Ok(self.writer.ok_or("no batch has given a schema")?.close()?.file_metadata().num_rows())
    }

    fn write_row_group(&mut self) -> Result<(), Failure> {
        let waiting = mem::take(&mut self.waiting);
        self.waiting_bytes = 0;
        let parts = Vec::from_iter(
            waiting
                .iter()
                .flat_map(|it| it.metadata.row_groups().iter().map(|part| (&it.bytes, part))),
        );
        let (Some(writer), Some((_, first))) = (&mut self.writer, parts.first()) else {
            return Ok(());
        };
        let mut group = writer.next_row_group()?;
        for (index, model) in first.columns().iter().enumerate() {
            let (mut joined, mut values, mut uncompressed) = (mem::take(&mut self.joined), 0, 0);
            joined.clear();
            for (bytes, part) in &parts {
                let column = part.column(index);
                let (start, length) = column.byte_range();
                joined.extend_from_slice(&bytes[start as usize..][..length as usize]);
                values += column.num_values();
                uncompressed += column.uncompressed_size();
            }
            let metadata = ColumnChunkMetaData::builder(model.column_descr_ptr())
                .set_compression(model.compression())
                .set_encodings_mask(*model.encodings_mask())
                .set_num_values(values)
                .set_total_compressed_size(joined.len() as i64)
                .set_total_uncompressed_size(uncompressed)
                .build()?;
            let column = ColumnCloseResult {
                bytes_written: joined.len() as u64,
                rows_written: parts.iter().map(|(_, part)| part.num_rows() as u64).sum(),
                metadata,
                bloom_filter: None,
                column_index: None,
                offset_index: None,
            };
            let joined = Bytes::from(joined);
            group.append_column(&joined, column)?;
            self.joined = joined.into();
        }
        group.close()?;
        Ok(())
    }
}
