//! Reads a stream of bytes, one chunk at a time.

use js_sys::{Promise, Uint8Array};
use wasm_bindgen::prelude::*;

use super::js::{self, Thrown};

/// Left to itself the runtime gives 4 KiB at a time, and each read costs more than parsing that much.
const BUFFER_BYTES: u32 = 64 << 10;

#[wasm_bindgen]
extern "C" {
    type Stream;
    #[wasm_bindgen(method, catch, js_name = getReader)]
    fn reader(this: &Stream, options: &JsValue) -> Thrown<Reader>;

    type Reader;
    #[wasm_bindgen(method, catch)]
    fn read(this: &Reader, buffer: &JsValue) -> Thrown<Promise>;
}

pub struct Chunks {
    reader: Reader,
    is_buffered: bool,
    /// A read takes it, and gives it back with its result.
    buffer: Option<Uint8Array>,
}

impl Chunks {
    pub fn of(stream: &JsValue) -> Thrown<Self> {
        let reader = stream.unchecked_ref::<Stream>().reader(&JsValue::UNDEFINED)?;
        Ok(Self { reader, is_buffered: false, buffer: None })
    }

    /// For a body that is known to be large. It reads through a buffer of its own, if the stream allows that.
    pub fn of_large(stream: &JsValue) -> Thrown<Self> {
        match stream.unchecked_ref::<Stream>().reader(&js::options(&[("mode", &"byob".into())])) {
            Ok(reader) => Ok(Self { reader, is_buffered: true, buffer: None }),
            Err(_) => Self::of(stream),
        }
    }

    /// Starts a read, whose result goes to [`Self::take`].
    pub fn read(&mut self) -> Thrown<Promise> {
        let buffer = || self.buffer.take().unwrap_or_else(|| Uint8Array::new_with_length(BUFFER_BYTES));
        self.reader.read(&self.is_buffered.then(buffer).map_or(JsValue::UNDEFINED, Into::into))
    }

    /// The bytes of a read's result, or `None` at the end.
    pub fn take(&mut self, result: &JsValue) -> Option<Uint8Array> {
        let bytes: Uint8Array = js::member(result, "value").dyn_into().ok()?;
        if !self.is_buffered {
            return Some(bytes);
        }
        (bytes.length() > 0).then(|| {
            self.buffer = Some(Uint8Array::new(&bytes.buffer()));
            bytes.slice(0, bytes.length())
        })
    }
}
