//! The binary encoding of messages and checkpoints.

use bincode::config::{Configuration, Fixint, Limit, LittleEndian};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Error, Result};

/// The limit keeps a damaged length from claiming all memory.
const FORMAT: Configuration<LittleEndian, Fixint, Limit<{ 1 << 32 }>> =
    bincode::config::standard().with_fixed_int_encoding().with_limit();

/// Appends `value` to `bytes`.
pub fn append<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) -> Result<()> {
    bincode::serde::encode_into_std_write(value, bytes, FORMAT)
        .map(drop)
        .map_err(|cause| Error::runtime(format!("cannot encode a message: {cause}")))
}

pub fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    append(value, &mut bytes)?;
    Ok(bytes)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    bincode::serde::borrow_decode_from_slice(bytes, FORMAT).map(|(value, _)| value).map_err(undecodable)
}

/// Decodes into `place`, reusing the memory that it holds.
pub fn decode_into<T: DeserializeOwned>(bytes: &[u8], place: &mut T) -> Result<()> {
    let mut decoder = bincode::serde::BorrowedSerdeDecoder::from_slice(bytes, FORMAT, ());
    T::deserialize_in_place(decoder.as_deserializer(), place).map_err(undecodable)
}

fn undecodable(cause: bincode::error::DecodeError) -> Error {
    Error::runtime(format!("cannot decode stored or received data: {cause}"))
}
