// The productions of XML 1.0 §2.2 and §2.3, for regular expressions with the u flag.
const NAME_START =
  'A-Za-z_\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NAME = /* @__PURE__ */ new RegExp(
  `^[${NAME_START}][\\u0300-\\u036F${NAME_START}\\d.\\xB7\\u203F\\u2040-]*$`,
  'u',
);
const ASCII_NAME = /^[A-Za-z_][\w.-]*$/;

/** Whether this is a name without a colon (NCName). */
export const isName = (text: string): boolean => ASCII_NAME.test(text) || NAME.test(text);

/** Characters that no XML 1.0 document may hold, even as references. */
export const FORBIDDEN_CHARACTER = /[\0-\x08\v\f\x0E-\x1F\uD800-\uDFFF\uFFFE\uFFFF]/u;

export const XMLNS_NAMESPACE = 'http://www.w3.org/2000/xmlns/';
