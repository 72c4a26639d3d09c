import { GeopresenceError } from '../../index.js';

const TIMEOUT_MS = 30_000;

/** The browser's first fix. Aborting gives up at once, even while the browser still asks the user. */
export function devicePosition(signal: AbortSignal, isFollowed: boolean): Promise<GeolocationPosition> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    navigator.geolocation.getCurrentPosition(resolve, (error) => reject(explained(error)), {
      enableHighAccuracy: true,
      // A device that is being followed may give no new fix until it moves, and its last one is current.
      maximumAge: isFollowed ? Infinity : 0,
      timeout: TIMEOUT_MS,
    });
  });
}

function explained(error: GeolocationPositionError): GeopresenceError {
  const otherwise = 'or choose the map or an address.';
  if (error.code !== error.PERMISSION_DENIED) {
    return new GeopresenceError(
      'geolocation-unavailable',
      `This device cannot find its position. Try again, ${otherwise}`,
    );
  }
  const cure = isSecureContext ? 'Allow it in the site’s settings' : 'Open this page over HTTPS';
  return new GeopresenceError('geolocation-denied', `The browser will not tell its position. ${cure}, ${otherwise}`);
}
