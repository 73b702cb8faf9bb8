const ZERO = '0'.charCodeAt(0);

export const digitAt = (text: string, at: number): number => text.charCodeAt(at) - ZERO;

export const pairAt = (text: string, at: number): number =>
  digitAt(text, at) * 10 + digitAt(text, at + 1);
