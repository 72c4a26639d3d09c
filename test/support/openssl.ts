import { spawnSync } from 'node:child_process';

/** What `openssl` prints. Words in the text are split at spaces, and the values put into it are not. */
export function openssl(text, ...values) {
  const words = text.flatMap((piece, i) => [...piece.split(/\s+/).filter(Boolean), ...[values[i] ?? []].flat()]);
  return (input?) => {
    const { status, stdout, stderr } = spawnSync('openssl', words, { input });
    if (status !== 0) throw new Error(`openssl ${words.join(' ')} failed: ${stderr}`);
    return stdout;
  };
}
