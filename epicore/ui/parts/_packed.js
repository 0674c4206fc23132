// Reads what `packed` in _packed.py wrote. Anything else is given back as it is.
function unpacked(data) {
  function array({ array, bytes }) {
    const text = atob(bytes);
    const codes = new Uint8Array(text.length);
    for (let place = 0; place < text.length; place++) codes[place] = text.charCodeAt(place);
    return new globalThis[`${array}Array`](codes.buffer);
  }
  return typeof data === "string" ? JSON.parse(data, (_, value) => (value?.array && value.bytes !== undefined ? array(value) : value)) : data;
}
