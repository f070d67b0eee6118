/** Half of a surrogate pair is no Unicode, and a strict receiver would refuse a whole request for one. */
export const wellFormed = (text: string): string => text.replace(/\p{Surrogate}/gu, '\ufffd');
