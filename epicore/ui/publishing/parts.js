// Reads what `Parts.packed` wrote. A part is decoded when it is first asked for, and is the same object ever after.

const ARRAYS = {
  uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, int8: Int8Array, int16: Int16Array, int32: Int32Array,
  float32: Float32Array, float64: Float64Array,
};

const textOf = (bytes) => new TextDecoder().decode(bytes);

// The content of the element with this id, which is gzipped and in base 64.
export function unzipped(id) {
  const text = atob(document.getElementById(id).textContent);
  const zipped = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) zipped[place] = text.charCodeAt(place);
  return new Response(new Blob([zipped]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

export function unpack(buffer) {
  let end = new Uint8Array(buffer).indexOf("\n".charCodeAt(0)) + 1;
  const index = JSON.parse(textOf(buffer.slice(0, end)));
  const parts = index.parts.map(([kind, length]) => ({ kind, start: end, end: (end += length) }));

  // Arrays are put in place at once; any other part stays a reference, so that a large grid opens quickly.
  const withArrays = (_, value) => (value?.$ !== undefined && parts[value.$].kind !== "json" ? get(value) : value);
  function get(reference) {
    if (!reference) return null;
    const part = parts[reference.$];
    const bytes = () => buffer.slice(part.start, part.end);
    return (part.value ??= part.kind === "json" ? JSON.parse(textOf(bytes()), withArrays) : new ARRAYS[part.kind](bytes()));
  }
  return { root: get({ $: index.root }), get };
}
