//! The Worker's variables and bindings.

use edge_audit_core::{ErrorKind, Result};
use wasm_bindgen::{JsCast, JsValue};

use super::{js, stub};

#[derive(Clone)]
pub struct Env(JsValue);

impl From<worker::Env> for Env {
    fn from(env: worker::Env) -> Self {
        Self(env.into())
    }
}

impl Env {
    /// A variable or a secret. A number or a boolean in `wrangler.toml` reads as its text.
    pub fn var(&self, name: &str) -> Option<String> {
        let value = js::member(&self.0, name);
        if value.is_undefined() {
            return None;
        }
        value.as_string().or_else(|| js::to_json(&value).ok())
    }

    /// Whether this is workerd on someone's own machine, and not Cloudflare's network. In doubt, it is not.
    ///
    /// A variable or a host name could say so in production too. But only the local runtime lacks jurisdictions.
    pub fn is_local(&self) -> bool {
        stub::lacks_jurisdictions(self)
    }

    /// Fails unless all the storage is bound.
    pub fn check_bindings(&self) -> Result<()> {
        ["LOG", "DB", "KEYS"].into_iter().try_for_each(|name| self.binding::<JsValue>(name).map(drop))
    }

    pub(super) fn binding<T: JsCast>(&self, name: &str) -> Result<T> {
        let binding = Some(js::member(&self.0, name)).filter(JsValue::is_object);
        let missing = || {
            ErrorKind::Misconfigured.because(format!(
                "The binding {name} is missing from wrangler.toml. An [env.NAME] section needs bindings of its own."
            ))
        };
        binding.map(JsCast::unchecked_into).ok_or_else(missing)
    }
}
