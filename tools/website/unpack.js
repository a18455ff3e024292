// What the pages and the slides both use.

const element = (name, properties) => Object.assign(document.createElement(name), properties);

/** Load what `pack` in files.py wrote. A script can come from file://, as no fetch() can. */
async function unpack(address) {
  const script = element("script", { src: address });
  await new Promise((onload, onerror) => {
    document.head.append(Object.assign(script, { onload, onerror }));
  }).finally(() => script.remove());
  const bytes = Uint8Array.from(atob(script.packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}
