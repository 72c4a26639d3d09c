// What a caller's side of an emergency call needs: a location in a SIP request (RFC 6442), in held/ the client that
// asks where the caller is (RFC 5985), and in lost/ the one that asks where to send the call (RFC 5222).
// Start at convey.ts for sending, and conveyed.ts for receiving.
export {
  type DeviceIdentity,
  HeldError,
  type LldpId,
  type LldpMeasurement,
  type LocationRequest,
  type LocationResponse,
  type LocationType,
  type WifiMeasurement,
} from '../pidf/held/model.js';
export { type Conveyance, conveyLocation, type ConveyOptions } from './convey.js';
export { type ConveyedLocation, type ConveyingRequest, readConveyedLocation } from './conveyed.js';
export {
  type GeolocationError,
  type LocationValue,
  readGeolocation,
  readGeolocationError,
  writeGeolocation,
  writeGeolocationError,
} from './geolocation-header.js';
export {
  dereference,
  type DereferenceOptions,
  type HeldAnswer,
  HeldClient,
  type HeldClientOptions,
} from './held/client.js';
export type { HeldFetchOptions } from './held/http.js';
export { addLocation, type AddLocationOptions } from './invite.js';
export { type FindServiceOptions, LostClient, type LostClientOptions, type LostQueryOptions } from './lost/client.js';
export type { LostFetch } from './lost/http.js';
export {
  type FindServiceResponse,
  type ListServicesResponse,
  type LocationValidation,
  LostError,
  type LostException,
  type LostLocation,
  type LostResponse,
  type Mapping,
  type QualifiedName,
  type ServiceBoundary,
  type ServiceBoundaryReference,
  type ServiceBoundaryResponse,
} from './lost/model.js';
