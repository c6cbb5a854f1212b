def settings_page():
    yield "# Settings"
