/** A file's text, which scripts/build-demos.ts supplies. */
declare module '*?text' {
  const text: string;
  export default text;
}
