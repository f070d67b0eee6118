export interface CommonOptions {
  config?: string;
  json?: boolean;
}
