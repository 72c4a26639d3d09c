/** Each run of --once means "I am here now". Under an id of its own, it would leave every earlier place on show. */
export const ONCE_ID = 'once';
