fn main() -> std::process::ExitCode {
    flockwork::main()
}
